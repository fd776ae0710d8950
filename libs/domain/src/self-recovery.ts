import { CHANNEL_OF, LIMITS, PASSKEY_WRITE_SCOPE, type Premise, type Step } from '#libs/contracts';
import {
  type Account,
  type Passkeys,
  type RecoveryRequest,
  type Session,
  type User,
} from '#libs/streams';

export const RECOVERY_STATUSES = [
  ...['none', 'pending', 'waiting', 'ready'],
  ...['completed', 'cancelled', 'expired'],
] as const;

/** Where a user's latest request for a recovery without the desk stands. Times are Unix seconds. */
export interface RecoveryProgress {
  status: (typeof RECOVERY_STATUSES)[number];
  /** Present while it is `pending`, `waiting` or `ready`. */
  request?: RecoveryRequest;
  readyAt?: number;
  expiresAt?: number;
}

/** What a recovery's step-up grants. */
export const RECOVERY_GRANT = {
  scope: PASSKEY_WRITE_SCOPE,
  grant_mode: 'session-bound',
  granted_for: LIMITS.strictWriteScopeSeconds,
} as const;

/** The user's request, unless an event has ended it. */
export function unendedRequest(user: User, passkeys: Passkeys): RecoveryRequest | undefined {
  const request = user.recoveryRequest;
  const isEnded = request?.isCancelled ?? request?.id === passkeys.endedRecovery?.id;
  return isEnded ? undefined : request;
}

/** The request with this id, while a proof may still rest on it. */
export function requestInForce(id: string, account: Account): RecoveryRequest | undefined {
  const request = account.app.settings.recovery && unendedRequest(account.user, account.passkeys);
  return request?.id === id ? request : undefined;
}

export function progressOf(
  { app, user, passkeys }: Account,
  facts: { notifiedAt: number | null; keyGeneration: number; now: number },
): RecoveryProgress {
  const { notifiedAt, keyGeneration, now } = facts;
  const settings = app.settings.recovery;
  if (!settings || !user.recoveryRequest) return { status: 'none' };
  const { endedRecovery } = passkeys;
  if (endedRecovery?.id === user.recoveryRequest.id && endedRecovery.isCompleted) {
    return { status: 'completed' };
  }
  // A new root key voids the owner's "not me" link, and a restore may have lost a cancellation.
  const request = unendedRequest(user, passkeys);
  if (request?.keyGeneration !== keyGeneration) return { status: 'cancelled' };

  // The owner was promised the wait in the notice, so a shorter setting does not cut it.
  const wait = Math.max(request.waitSeconds, settings.wait_seconds);
  // `notices` must not be able to cut it either, by dating a delivery back.
  const readyAt =
    notifiedAt === null ? undefined : Math.max(notifiedAt, request.requestedAt) + wait;
  const expiresAt = (readyAt ?? request.requestedAt) + LIMITS.recoveryReadySeconds;
  if (now >= expiresAt) return { status: 'expired' };
  if (readyAt === undefined) return { status: 'pending', request, expiresAt };
  return { status: now < readyAt ? 'waiting' : 'ready', request, readyAt, expiresAt };
}

/** The request, if it is ready and this session's login was made after the wait, and just now. */
export function finishableRequest(
  { status, request, readyAt = Infinity }: RecoveryProgress,
  session: Session,
  now: number,
): RecoveryRequest | undefined {
  // A login token can be a week old when it starts its session.
  const provenAt = (session.provenAt ?? 0) / 1000;
  const isFresh = provenAt >= readyAt && now - provenAt <= LIMITS.strictWriteScopeSeconds;
  return status === 'ready' && isFresh ? request : undefined;
}

/** The user's addresses to which the app can send. */
export function reachableIdentifiers({ app, user }: Account): User['identifiers'] {
  return user.identifiers.filter(({ type }) => app.settings.delivery?.[CHANNEL_OF[type]]);
}

/** The step that finishes a request: a code by mail, or else by text, to an address from before it. */
export function codeStepOf({ identifierIds }: RecoveryRequest, account: Account): Step | undefined {
  const earlier = reachableIdentifiers(account).filter(({ id }) => identifierIds.includes(id));
  if (earlier.length === 0) return undefined;
  const key = earlier.some(({ type }) => type === 'email_address') ? 'verify_email' : 'verify_sms';
  return { order: 1, key, expiration_duration: LIMITS.codeSeconds };
}

/** Whether every code among these premises went to an address from before the request. */
export function usesEarlierAddresses(
  { identifierIds }: RecoveryRequest,
  premises: Premise[],
): boolean {
  const addresses = premises.filter((premise) => premise.kind === 'identifier');
  return addresses.length > 0 && addresses.every(({ id }) => identifierIds.includes(id));
}
