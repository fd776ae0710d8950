import {
  ApiError,
  LIMITS,
  PASSKEY_WRITE_SCOPE,
  type ScopeEntry,
  type StepUpSettings,
  timeOfId,
  type VerifiedClaims,
} from '#libs/contracts';
import {
  type Account,
  type App,
  authTimeOf,
  type Grant,
  isLockedDown,
  isStrict,
  isVoided,
  livePasskeys,
  type LiveSession,
  type Passkey,
  type Session,
  usablePasskeys,
} from '#libs/streams';
import { requestInForce } from './self-recovery.js';

/** Whoever holds grants: a session, or a user apart from any session. */
type Holder = Account & { session?: Session };

/** Under `strict`, `prld:passkey:write` from a login is a timed grant. */
function withLoginDeadline(grant: Grant, { app, session }: Holder): Grant {
  const isFromLogin = session && grant.expiresAt === undefined;
  if (!isFromLogin || grant.scope !== PASSKEY_WRITE_SCOPE || !isStrict(app)) return grant;
  return { ...grant, expiresAt: authTimeOf(session) + LIMITS.strictWriteScopeSeconds };
}

/** Whether a weaker factor than a passkey is kept from changing this user's passkeys. */
export function arePasskeysProtected(account: Account): boolean {
  return needsRecovery(account) || isLockedDown(account) || hasStrictPasskey(account);
}

function hasStrictPasskey(account: Account): boolean {
  return isStrict(account.app) && usablePasskeys(account).length > 0;
}

/** Whether the user has no passkey that they could use, and nothing weaker may stand in for one. */
export function needsRecovery(account: Account): boolean {
  const { app, user, passkeys } = account;
  if (usablePasskeys(account).length > 0) return false;
  const guardsStranded = isStrict(app) && app.settings.protection?.guard_stranded_passkeys === true;
  return isLockedDown(account) || (guardsStranded && livePasskeys(passkeys, user).length > 0);
}

/**
 * Whether a proof that is neither a passkey nor a recovery is too weak for this scope. One that a
 * passkey has outranked since `provenAt`, in Unix milliseconds, stays so when that passkey goes.
 */
export function needsStrongProof(scope: string, account: Account, provenAt = Infinity): boolean {
  if (scope !== PASSKEY_WRITE_SCOPE) return false;
  const isOutranked = isStrict(account.app) && provenAt <= (account.passkeys.changedAt ?? 0);
  return isOutranked || arePasskeysProtected(account);
}

/**
 * The scopes that a login by password or code may carry. What is too weak now is left out, so that
 * no later removal or change of settings can bring it to life.
 */
export function scopesOfWeakLogin(scopes: string[], account: Account, provenAt?: number): string[] {
  return scopes.filter((scope) => !needsStrongProof(scope, account, provenAt));
}

function isEarnedByPasskey({ earnedBy }: Grant, live: Holder): boolean {
  // A passkey that was removed before the app became strict vouches for nothing.
  const usable = usablePasskeys(live).map(({ serial }) => serial);
  const removedHere = (live.passkeys.voided ?? [])
    .filter(({ sparedSessionId }) => sparedSessionId === live.session?.id)
    .map(({ serial }) => serial);
  return (earnedBy?.passkeys ?? []).some((serial) => [...usable, ...removedHere].includes(serial));
}

function isStrongEnough(grant: Grant, live: Holder): boolean {
  if (grant.scope !== PASSKEY_WRITE_SCOPE) return true;
  const { user, passkeys } = live;
  if (grant.earnedBy?.recovery) {
    return (grant.recoveryTokenId ?? user.recoveryTokenId) === user.recoveryTokenId;
  }
  const requestId = grant.earnedBy?.recoveryRequest;
  if (requestId) return requestInForce(requestId, live) !== undefined;
  if (isEarnedByPasskey(grant, live)) return true;
  return !needsStrongProof(grant.scope, live, passkeys.changedAt && timeOfId(grant.id));
}

/** The grants that count for their holder now, each with the deadline that applies to it. */
export function grantsInForce(grants: Grant[], live: Holder, now: number): Grant[] {
  return grants
    .map((grant) => withLoginDeadline(grant, live))
    .filter(({ expiresAt = Infinity }) => expiresAt > now)
    .filter(({ earnedBy }) => !isVoided(live.passkeys, earnedBy?.passkeys, live.session?.id))
    .filter((grant) => isStrongEnough(grant, live));
}

/** The token's `prld:passkey:write` grants that still count. */
export function writeGrantsInForce(
  { keyloom, exp }: VerifiedClaims<'access'>,
  live: LiveSession,
  spent: string[],
  now: number,
): Grant[] {
  const unspent = (keyloom?.passkey_grants ?? [])
    .filter((id) => !spent.includes(id))
    .map(
      (id): Grant =>
        live.session.grants.find((grant) => grant.id === id) ?? {
          id,
          scope: PASSKEY_WRITE_SCOPE,
          expiresAt: exp,
          earnedBy: keyloom?.earned_by?.[id],
        },
    );
  return grantsInForce(unspent, live, now);
}

/** Those grants. It refuses if there is none. */
export function requireWriteGrants(
  claims: VerifiedClaims<'access'>,
  live: LiveSession,
  spent: string[],
  now: number,
): Grant[] {
  const inForce = writeGrantsInForce(claims, live, spent, now);
  if (inForce.length > 0) return inForce;
  const carried = claims.keyloom?.passkey_grants ?? [];
  const isSpent = carried.length > 0 && carried.every((id) => spent.includes(id));
  throw lacksWriteScope(
    live,
    isSpent
      ? `A registration has spent ${PASSKEY_WRITE_SCOPE}.`
      : `This needs the scope ${PASSKEY_WRITE_SCOPE}.`,
  );
}

/** Like `requireWriteGrants`, for a removal, which a recovery without the desk does not allow. */
export function requireRemovalGrant(
  claims: VerifiedClaims<'access'>,
  live: LiveSession,
  spent: string[],
  now: number,
): void {
  const grants = requireWriteGrants(claims, live, spent, now);
  if (grants.some(({ earnedBy }) => !earnedBy?.recoveryRequest)) return;
  throw new ApiError(
    'insufficient_scope',
    'This recovery can add one passkey, and remove none. Cancel it to step up with a passkey.',
  );
}

/**
 * Under `strict`, a passkey for another `rp_id` is removed only by a recovery or an older passkey.
 * While `rp_id` is wrong, a password may have earned the grant, or added the passkey that did.
 */
export function requireRightToRemove(
  removed: Passkey[],
  claims: VerifiedClaims<'access'>,
  live: LiveSession,
  spent: string[],
  now: number,
): void {
  const usable = usablePasskeys(live);
  const stranded = isStrict(live.app) ? removed.filter((each) => !usable.includes(each)) : [];
  const grants = writeGrantsInForce(claims, live, spent, now);
  const isOutranked = ({ serial }: Passkey): boolean =>
    grants.some(
      ({ earnedBy }) => earnedBy?.recovery ?? earnedBy?.passkeys?.some((by) => by <= serial),
    );
  if (stranded.every(isOutranked)) return;
  throw new ApiError(
    'insufficient_scope',
    'Only support, a recovery or an older passkey can remove a passkey that is for another rp_id.',
  ).because('recovery_required');
}

/** The refusal of a caller without `prld:passkey:write`. Where it can, it says how to get it. */
function lacksWriteScope(live: LiveSession, problem: string): ApiError {
  const refusal = (remedy: string): ApiError =>
    new ApiError('insufficient_scope', `${problem} ${remedy}`.trim());
  if (needsRecovery(live)) {
    return refusal('Sign in with a recovery token from support.').because('recovery_required');
  }
  if (arePasskeysProtected(live)) {
    return refusal('Step up to it with one of your passkeys, or sign in with a recovery token.');
  }
  return refusal(isStrict(live.app) ? 'Sign in again: a login grants it for ten minutes.' : '');
}

const BUILT_IN_ENTRY: ScopeEntry = {
  scope: PASSKEY_WRITE_SCOPE,
  mode: 'direct',
  direct: {
    identifier_types: ['passkey'],
    status: 'review',
    grant_mode: 'session-bound',
    granted_for: LIMITS.strictWriteScopeSeconds,
    steps: [{ order: 1, key: 'verify_passkey', expiration_duration: LIMITS.ceremonySeconds }],
  },
};

/** The step-up settings, with the entry that `strict` builds in where none names the write scope. */
export function stepUpSettingsOf(app: App): StepUpSettings | undefined {
  const { stepup } = app.settings;
  const entries = stepup?.allowed_scopes ?? [];
  if (!isStrict(app) || entries.some(({ scope }) => scope === PASSKEY_WRITE_SCOPE)) return stepup;
  return { step_keys: [], ...stepup, allowed_scopes: [...entries, BUILT_IN_ENTRY] };
}
