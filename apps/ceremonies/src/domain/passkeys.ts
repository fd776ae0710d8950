import { ApiError, LIMITS, toRfc3339 } from '#libs/contracts';
import { unendedRequest } from '#libs/domain';
import {
  isLockedDown,
  livePasskeys,
  type Passkey,
  type PasskeyEvent,
  type Passkeys,
  type PublishedData,
  type RecoveryEnded,
  type SealedNickname,
  type User,
} from '#libs/streams';
import { AssertionRefused, CredentialTaken, registrationFailed } from './refusals.js';

type Deleted = PublishedData<'user.passkey.deleted'>;

/** Whose passkeys change, through which session (empty for none), and when. */
export interface Change {
  userId: string;
  sessionId: string;
  now: number;
}

export type NewPasskey = Omit<Passkey, 'serial'>;

export interface Use {
  serial: number;
  signCount: number;
  backupState: boolean;
  source: 'login' | 'step_up';
}

export function toCredential(passkey: NewPasskey): Deleted['credential'] {
  return {
    credential_id: passkey.id,
    transports: passkey.transports,
    backup_state: passkey.backupState,
    created_at: passkey.createdAt,
    last_used_at: passkey.lastUsedAt,
    ...passkey.authenticator,
  };
}

export function requireRoomForAnother(passkeys: Passkey[]): void {
  if (passkeys.length < LIMITS.passkeysPerUser) return;
  throw registrationFailed(`a user has at most ${LIMITS.passkeysPerUser} passkeys`);
}

/** Whether this very passkey is registered already. Refuses another key under the same id. */
export function isRegistered({ passkeys }: Passkeys, passkey: NewPasskey): boolean {
  const existing = passkeys.find(({ id }) => id === passkey.id);
  if (existing && existing.key.public_key !== passkey.key.public_key) throw new CredentialTaken();
  return existing !== undefined;
}

export function register(
  state: Passkeys,
  passkey: NewPasskey,
  change: Change,
  origin: { imported?: true } = {},
): PasskeyEvent[] {
  requireRoomForAnother(state.passkeys);
  const data = {
    user_id: change.userId,
    session_id: change.sessionId,
    credential: toCredential(passkey),
    ...origin,
    passkey_count: state.passkeys.length + 1,
    generation: state.generation,
    registered_at: toRfc3339(change.now),
    key: passkey.key,
    sign_count: passkey.signCount,
    personal: passkey.personal,
  };
  return [{ type: 'user.passkey.registered', data }];
}

/** The refusal of an assertion that names none of the user's passkeys. */
export function noSuchPasskey({ passkeys }: Passkeys, hasHadIt: boolean): AssertionRefused {
  const reason = passkeys.length > 0 ? 'invalid_assertion' : 'no_credentials';
  const detail = hasHadIt ? 'removed_credential' : 'unknown_credential';
  return new AssertionRefused(reason, detail, 'the user has no such passkey');
}

/** For an assertion whose signature has verified. */
export function recordUse(state: Passkeys, use: Use, change: Change): PasskeyEvent[] {
  const passkey = state.passkeys.find(({ serial }) => serial === use.serial);
  if (!passkey)
    throw new AssertionRefused(
      'no_credentials',
      'removed_credential',
      'the passkey has been removed',
    );
  // Synced passkeys do not count: they stay at 0.
  if (passkey.signCount > 0 && use.signCount <= passkey.signCount) {
    const counters = `${use.signCount} after ${passkey.signCount}`;
    throw new AssertionRefused(
      'sign_count_replay',
      'counter_did_not_rise',
      `the counter did not rise: ${counters}`,
    );
  }
  const data = {
    user_id: change.userId,
    session_id: change.sessionId || undefined,
    credential_id: passkey.id,
    source: use.source,
    used_at: toRfc3339(change.now),
    sign_count: use.signCount,
    backup_state: use.backupState,
  };
  return [{ type: 'user.passkey.used', data }];
}

export function rename(state: Passkeys, id: string, personal: SealedNickname): PasskeyEvent[] {
  if (!state.passkeys.some((passkey) => passkey.id === id)) {
    throw new ApiError('not_found', 'There is no such passkey.');
  }
  return [{ type: 'passkey.renamed', data: { credential_id: id, personal } }];
}

export function remove(
  state: Passkeys,
  ids: string[],
  reason: Deleted['reason'],
  change: Change,
  { voidsProofs = false } = {},
): PasskeyEvent[] {
  return state.passkeys
    .filter(({ id }) => ids.includes(id))
    .map((passkey, index) => ({
      type: 'user.passkey.deleted',
      data: {
        user_id: change.userId,
        session_id: change.sessionId,
        credential: toCredential(passkey),
        passkey_count: state.passkeys.length - index - 1,
        generation: state.generation,
        reason,
        deleted_at: toRfc3339(change.now),
        ...(voidsProofs && { voids_proofs: true }),
        personal: passkey.personal,
      },
    }));
}

/** Goes with a passkey's use or registration, either of which ends a lockdown. */
export function liftLockdown(user: User, passkeys: Passkeys): PasskeyEvent[] {
  if (!user.lockdown || !isLockedDown({ user, passkeys })) return [];
  return [{ type: 'passkeys.lockdown.lifted', data: { lockdown: user.lockdown.number } }];
}

/** Goes with them too: whoever has a working passkey needs no recovery. */
export function endRecovery(
  user: User,
  passkeys: Passkeys,
  reason: RecoveryEnded['data']['reason'],
  now: number,
): PasskeyEvent[] {
  const request = unendedRequest(user, passkeys);
  if (!request) return [];
  const data = { user_id: user.id, recovery_id: request.id, reason, ended_at: toRfc3339(now) };
  return [{ type: 'user.recovery.ended', data }];
}

/**
 * Removes what a revocation or a lockdown has voided. A new generation is entered even when there is
 * nothing to remove, so that a registration racing with it meets a version conflict.
 */
export function catchUpWith(user: User, state: Passkeys, now: number): PasskeyEvent[] {
  if (state.generation > user.generation) return [];
  const live = livePasskeys(state, user);
  const ids = state.passkeys.filter((each) => !live.includes(each)).map(({ id }) => id);
  const change = { userId: user.id, sessionId: '', now };
  if (state.generation === user.generation) return remove(state, ids, 'admin', change);
  const revocation = user.lockdown?.generation === user.generation ? 'admin' : 'revoke_all';
  return [
    ...remove(state, ids, user.deleted ? 'user_deleted' : revocation, change),
    { type: 'passkeys.generation.entered', data: { generation: user.generation } },
  ];
}
