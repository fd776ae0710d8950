import { Injectable } from '@nestjs/common';
import { loadRecovery, openSession, type OpenSession } from '#libs/access';
import {
  type ErrorCode,
  hashJson,
  type Identifier,
  LIMITS,
  newId,
  recoveryRequestOf,
  rfc3339Now,
  unixNow,
} from '#libs/contracts';
import type { Sql, Write } from '#libs/database';
import { finishableRequest, stepUpVoided } from '#libs/domain';
import { EventStore, eventWrites } from '#libs/event-store';
import { Keyring } from '#libs/keys';
import { Vault } from '#libs/personal-data';
import { type App, type LiveSession, type StepUpGranted, toGrant, userStream } from '#libs/streams';
import { requireValid, spending, SpentTokens, Tokens } from '#libs/tokens';
import { includesAddress } from '../domain/login-addresses.js';
import {
  type FinishedStepUp,
  grantStepUp,
  isTooWeak,
  longestDurationOf,
  requireCollectable,
} from '../domain/step-up-grant.js';
import { addIdentifier } from '../domain/user.js';
import type { CollectedStepUp } from '../issuance/access-tokens.js';
import { contactsOf } from '../users/address-books.js';
import { UserDirectory } from '../users/user-directory.js';
import { sealIdentifier } from '../users/users.service.js';
import { requirePasskeyProofs } from './passkey-proofs.js';

/** The error codes of collecting a step-up. */
export const COLLECTION_ERRORS: ErrorCode[] = [
  'invalid_challenge_token',
  'expired_challenge_token',
  'token_mismatch',
  'step_not_completed',
  'scope_not_allowed',
  'direct_scope_identifier_mismatch',
  'passkey_step_unavailable',
  'passkey_too_new',
  'token_reused',
  'identifier_already_exists',
];

/** They take turns apart from the user's stream, so that a suspension never queues behind them. */
const COLLECTIONS = { name: 'grant' };

/** A finished step-up that has passed its checks, and has not been spent yet. */
export interface CheckedStepUp {
  claims: FinishedStepUp;
  /** They spend the vouchers of its passkey steps. */
  proofs?: Write[];
  /** These two are absent if the proof is too weak for its scope. It is then spent for nothing. */
  granted?: StepUpGranted;
  collected?: CollectedStepUp;
}

/** Turns a finished step-up into a grant, once. */
@Injectable()
export class StepUpCollector {
  constructor(
    private readonly store: EventStore,
    private readonly tokens: Tokens,
    private readonly keyring: Keyring,
    private readonly spentTokens: SpentTokens,
    private readonly vault: Vault,
    private readonly directory: UserDirectory,
  ) {}

  async check(live: LiveSession, token: string): Promise<CheckedStepUp> {
    const claims = requireCollectable(
      requireValid(await this.tokens.check('step_up', live.app.id, token)),
      live,
    );
    await this.requireWaitOver(live, claims);
    // While all services share the keys a voucher proves nothing, and release 0.2.0 gives none.
    const proofs = this.keyring.state.isSeparated
      ? requirePasskeyProofs(this.keyring, claims, longestDurationOf(claims, live))
      : [];
    if (isTooWeak(claims, live)) return { claims };
    const granted = grantStepUp(claims, newId('grt'), unixNow());
    const collected = {
      grant: toGrant(granted),
      challengeId: claims.challenge_id,
      isSingleUse: claims.grant_mode === 'single-use',
      metadataHash: hashJson(claims.metadata),
    };
    return { claims, proofs, granted, collected };
  }

  /** One commit spends the token, records the grant, and adds the address that it may have confirmed. */
  async commit(app: App, { claims, proofs = [], granted }: CheckedStepUp): Promise<void> {
    if (!granted) return this.spentTokens.spend(claims);
    await this.store.retryOnConflict(COLLECTIONS, { appId: app.id, id: claims.sub }, async () => {
      const live = await openSession(this.store, app, claims);
      requireCollectable(claims, live);
      const { streams, fence } = live;
      const addition = await this.additionOf(live, claims.approval.adds_identifier);
      const effects = {
        fence,
        writes: () => [spending(claims), ...proofs, ...(addition?.writes ?? [])],
        alongside: addition?.alongside,
      };
      if (claims.grant_mode === 'profile-bound')
        await this.store.append(streams.user, [granted], effects);
      else await this.store.append(streams.session, [granted], effects);
    });
  }

  /** `step-up` has checked this too, but must not be able to cut a recovery's wait short. */
  private async requireWaitOver(live: LiveSession, { premises }: FinishedStepUp): Promise<void> {
    if (!recoveryRequestOf(premises)) return;
    const progress = await loadRecovery(this.store, this.keyring, live);
    // The login was fresh when the step-up was asked for, which can be this long ago.
    const askedAt = unixNow() - LIMITS.codeSeconds - LIMITS.ceremonySeconds;
    if (finishableRequest(progress, live.session, askedAt)) return;
    throw stepUpVoided('the recovery is not ready, or needs a fresh login');
  }

  private async additionOf(
    { app, user, session, streams }: OpenSession,
    identifier: Identifier | undefined,
  ): Promise<{ writes: Write[]; alongside: (sql: Sql) => Promise<void> } | undefined> {
    if (!identifier) return undefined;
    const cipher = await this.vault.require(app.id, user.id);
    if (includesAddress(contactsOf(user, cipher), identifier)) return undefined;
    const { key, version } = streams.user;
    // Release 0.2.0 would stop at this field, and only a notice needs it.
    const sessionId = app.settings.notices && session.id;
    const events = addIdentifier(user, sealIdentifier(cipher, identifier), rfc3339Now(), sessionId);
    return {
      writes: eventWrites(userStream.name, key, version, events),
      alongside: (sql) => this.directory.claim(sql, key, identifier),
    };
  }
}
