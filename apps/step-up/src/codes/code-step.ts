import { Injectable } from '@nestjs/common';
import { ApiError, DEFAULT_CODE_SIZE, type Identifier } from '#libs/contracts';
import { EventStore } from '#libs/event-store';
import { type LiveSession, loadLiveSession } from '#libs/http';
import { Vault } from '#libs/keys';
import type { App } from '#libs/streams';
import { managedIdentifier } from '../challenges/binding.js';
import {
  type ChallengeAnswer,
  type ChallengeClaims,
  Challenges,
} from '../challenges/challenges.js';
import { CodeSender, type CodeTicket } from './code-sender.js';
import { CodeStore } from './code-store.js';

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

  async ticketFor(app: App, claims: ChallengeClaims): Promise<CodeTicket> {
    const { sub, sid, challenge_id, jti, exp } = claims;
    const live = await loadLiveSession(this.store, app, claims);
    await this.challenges.requireAtStep(claims, KEYS);
    return {
      // The step's own id, so that starting it again gives no new tries.
      code_id: jti,
      code_size: DEFAULT_CODE_SIZE,
      recipient: this.sender.sealRecipient(app.id, await this.recipientOf(live, claims)),
      step: { sub, sid, challenge_id },
      exp,
    };
  }

  async resend(app: App, ticket: CodeTicket, step: StepReference, ip: string): Promise<void> {
    await loadLiveSession(this.store, app, step);
    await this.challenges.requireAtStep({ ...step, aud: app.id, jti: ticket.code_id }, KEYS);
    await this.sender.send(app, ticket, ip);
  }

  async check(
    live: LiveSession,
    claims: ChallengeClaims,
    ticket: CodeTicket,
    code: string,
  ): Promise<ChallengeAnswer> {
    await this.challenges.requireAtStep(claims, KEYS);
    if (ticket.code_id !== claims.jti) {
      throw new ApiError('token_mismatch', 'This code was sent for another login or step.');
    }
    const sentTo = this.sender.recipientOf(live.app.id, ticket);
    if ((await this.recipientOf(live, claims)).value !== sentTo.value) {
      throw new ApiError(
        'token_mismatch',
        "This code went to an address that is no longer the user's.",
      );
    }
    await this.codes.spend(ticket.code_id, code);
    return this.challenges.complete(live, claims, { key: claims.current_step });
  }

  /** The user's oldest identifier of the step's type. */
  private async recipientOf(
    { app, user }: LiveSession,
    claims: ChallengeClaims,
  ): Promise<Identifier> {
    const managed = managedIdentifier(claims.scope_requested, claims.metadata);
    if (managed) return managed;
    const type = claims.current_step === 'verify_sms' ? 'phone_number' : 'email_address';
    const held = user.identifiers.find((identifier) => identifier.type === type);
    if (!held) {
      throw new ApiError(
        'invalid_identifier',
        `${claims.current_step} needs a ${type}; the user has none.`,
      );
    }
    return { type, ...(await this.vault.require(app.id, user.id)).open(held.personal) };
  }
}
