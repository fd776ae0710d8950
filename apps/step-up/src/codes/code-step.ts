import { Injectable } from '@nestjs/common';
import { loadLiveSession } from '#libs/access';
import {
  ApiError,
  CHANNEL_OF,
  type ContactType,
  DEFAULT_CODE_SIZE,
  type Identifier,
  MANAGED_SCOPES,
  type Metadata,
  type Premise,
} from '#libs/contracts';
import { EventStore } from '#libs/event-store';
import { type UserCipher, Vault } from '#libs/personal-data';
import type { App, LiveSession, User } from '#libs/streams';
import { managedIdentifier } from '../challenges/binding.js';
import { ChallengeAnswer } from '../challenges/challenge.dto.js';
import { Challenges, type StepUpClaims } from '../challenges/challenges.js';
import type { CodeOccasion } from './code-message.js';
import { CodeSender, type CodeTicket } from './code-sender.js';
import { CodeStore, spendingCode } from './code-store.js';

const KEYS = ['verify_sms', 'verify_email'];

type StepReference = NonNullable<CodeTicket['step']>;

/** `verify_sms` and `verify_email`. */
@Injectable()
export class CodeStep {
  constructor(
    private readonly store: EventStore,
    private readonly challenges: Challenges,
    private readonly sender: CodeSender,
    private readonly codes: CodeStore,
    private readonly vault: Vault,
  ) {}

  async start(app: App, claims: StepUpClaims, locale: string, ip: string): Promise<CodeTicket> {
    const { sub, sid, challenge_id, jti, exp } = claims;
    const live = await loadLiveSession(this.store, app, claims);
    await this.challenges.requireAtStep(claims, KEYS);
    const ticket = {
      // The step's own id, so that starting it again gives no new tries.
      code_id: jti,
      code_size: DEFAULT_CODE_SIZE,
      recipient: this.sender.sealRecipient(
        app.id,
        (await this.recipientOf(live, claims)).recipient,
      ),
      step: { sub, sid, challenge_id },
      locale,
      exp,
    };
    const cipher = await this.vault.require(app.id, sub);
    const { scope_requested, metadata } = claims;
    const occasion = occasionOf(live.user, cipher, scope_requested, metadata);
    await this.sender.send(app, ticket, ip, occasion, cipher.seal({ metadata }, 'approval'));
    return ticket;
  }

  async resend(app: App, ticket: CodeTicket, step: StepReference, ip: string): Promise<void> {
    const live = await loadLiveSession(this.store, app, step);
    const { terms } = await this.challenges.requireAtStep(
      { ...step, aud: app.id, jti: ticket.code_id },
      KEYS,
    );
    if (!MANAGED_SCOPES.has(terms.scope)) {
      const { type, value } = this.sender.recipientOf(app.id, ticket);
      if ((await this.oldestIdentifier(live, type))?.value !== value) throw addressChanged();
    }
    const cipher = await this.vault.require(app.id, step.sub);
    const kept = await this.codes.metadataOf(ticket.code_id);
    const metadata = kept ? cipher.open(kept).metadata : {};
    await this.sender.send(app, ticket, ip, occasionOf(live.user, cipher, terms.scope, metadata));
  }

  async check(
    live: LiveSession,
    claims: StepUpClaims,
    ticket: CodeTicket,
    code: string,
  ): Promise<ChallengeAnswer> {
    await this.challenges.requireAtStep(claims, KEYS);
    if (ticket.code_id !== claims.jti) {
      throw new ApiError('token_mismatch', 'This code was sent for another login or step.');
    }
    const sentTo = this.sender.recipientOf(live.app.id, ticket);
    const { recipient, premises } = await this.recipientOf(live, claims);
    if (recipient.value !== sentTo.value) throw addressChanged();
    await this.codes.requireRight(ticket.code_id, code);
    const proof = { key: claims.current_step, premises };
    return this.challenges.complete(live, claims, proof, [spendingCode(ticket.code_id)]);
  }

  /** Where the step's code goes, and what a right code then rests on. */
  private async recipientOf(
    live: LiveSession,
    claims: StepUpClaims,
  ): Promise<{ recipient: Identifier; premises: Premise[] }> {
    const type = claims.current_step === 'verify_sms' ? 'phone_number' : 'email_address';
    const delivery: Premise = { kind: 'delivery', channel: CHANNEL_OF[type] };
    const managed = managedIdentifier(claims.scope_requested, claims.metadata);
    if (managed) return { recipient: managed, premises: [delivery] };

    const held = await this.oldestIdentifier(live, type);
    if (!held) {
      throw new ApiError(
        'invalid_identifier',
        `${claims.current_step} needs a ${type}; the user has none.`,
      );
    }
    return {
      recipient: { type, value: held.value },
      premises: [delivery, { kind: 'identifier', id: held.id }],
    };
  }

  private async oldestIdentifier(
    { app, user }: LiveSession,
    type: ContactType,
  ): Promise<{ id: string; value: string } | undefined> {
    const held = user.identifiers.find((identifier) => identifier.type === type);
    return (
      held && { id: held.id, ...(await this.vault.require(app.id, user.id)).open(held.personal) }
    );
  }
}

function occasionOf(
  user: User,
  cipher: UserCipher,
  scope: string,
  metadata: Metadata,
): CodeOccasion {
  return {
    purpose: MANAGED_SCOPES.has(scope) ? 'add_address' : 'step_up',
    scope,
    metadata,
    user: { id: user.id, locale: cipher.open(user.personal).locale },
  };
}

function addressChanged(): ApiError {
  return new ApiError(
    'token_mismatch',
    "This code went to an address that is no longer the user's.",
  );
}
