import { ApiError, type Identifier, type JsonObject, LIMITS, toRfc3339 } from '#libs/contracts';
import {
  firstSerialOf,
  type Passkey,
  type Sealed,
  type User,
  type UserDetails,
  type UserEvent,
} from '#libs/streams';

export type SealedIdentifier = User['identifiers'][number];

export const USER_STATUSES = ['active', 'suspended'] as const;
export type UserStatus = (typeof USER_STATUSES)[number];

export function createUser(
  user_id: string,
  personal: Sealed<UserDetails>,
  identifiers: SealedIdentifier[],
  now: string,
): UserEvent[] {
  return [
    { type: 'user.created', data: { user_id, personal, created_at: now } },
    ...identifiers.map((identifier) => identifierCreated(user_id, identifier, now)),
  ];
}

export function addIdentifier(
  user: User,
  identifier: SealedIdentifier,
  now: string,
  sessionId?: string,
): UserEvent[] {
  if (user.identifiers.length >= LIMITS.identifiersPerUser) {
    throw new ApiError(
      'bad_request',
      `A user has at most ${LIMITS.identifiersPerUser} identifiers.`,
    );
  }
  return [identifierCreated(user.id, identifier, now, sessionId)];
}

function identifierCreated(
  user_id: string,
  { personal, ...identifier }: SealedIdentifier,
  created_at: string,
  session_id?: string,
): UserEvent {
  const data = { user_id, identifier, personal, created_at, session_id };
  return { type: 'user.identifier.created', data };
}

export function removeIdentifier(
  user: User,
  { personal, ...identifier }: SealedIdentifier,
  deleted_at: string,
): UserEvent[] {
  const data = { user_id: user.id, identifier, personal, deleted_at };
  return [{ type: 'user.identifier.deleted', data }];
}

/** The caller has seen that there is room for the added ones. */
export function replaceIdentifiers(
  user: User,
  removed: SealedIdentifier[],
  added: SealedIdentifier[],
  now: string,
): UserEvent[] {
  return [
    ...removed.flatMap((identifier) => removeIdentifier(user, identifier, now)),
    ...added.map((identifier) => identifierCreated(user.id, identifier, now)),
  ];
}

export function updateDetails(user: User, personal: Sealed<UserDetails>, now: string): UserEvent[] {
  return [{ type: 'user.profile.updated', data: { user_id: user.id, personal, updated_at: now } }];
}

/** Replaces the fields that are named; null removes one. */
export function patchProfile(profile: JsonObject, patch: JsonObject): JsonObject {
  const fields = Object.entries({ ...profile, ...patch }).filter(([, value]) => value !== null);
  const patched = Object.fromEntries(fields);
  if (Buffer.byteLength(JSON.stringify(patched)) > LIMITS.profileBytes) {
    throw new ApiError('bad_request', `A profile is at most ${LIMITS.profileBytes} bytes as JSON.`);
  }
  return patched;
}

export function revokeAccess(user: User, session_id: string, revoked_at: string): UserEvent[] {
  const data = { user_id: user.id, session_id, generation: user.generation + 1, revoked_at };
  return [{ type: 'user.access.revoked', data }];
}

/** Voids every session, grant and unused login token, and leaves the passkeys. */
export function revokeSessions(user: User, revoked_at: string): UserEvent[] {
  return [{ type: 'user.sessions.revoked', data: { user_id: user.id, revoked_at } }];
}

/** What a lockdown takes away besides the sessions. */
export interface LockdownTerms {
  passkeys: 'all' | Passkey[];
  identifiers: SealedIdentifier[];
  barredAddresses: Sealed<Identifier[]>;
  /** The notice whose "not me" link asked for it. */
  noticeId?: string;
}

export function lockDown(user: User, terms: LockdownTerms, now: string): UserEvent[] {
  const { passkeys, identifiers, barredAddresses } = terms;
  const isAll = passkeys === 'all';
  const data = {
    user_id: user.id,
    generation: user.generation + Number(isAll),
    removed_passkeys: isAll ? passkeys : passkeys.map(({ id }) => id),
    passkey_serials: isAll ? [] : passkeys.map(firstSerialOf),
    barred_addresses: barredAddresses,
    notice_id: terms.noticeId,
    locked_down_at: now,
  };
  return [...replaceIdentifiers(user, identifiers, [], now), { type: 'user.locked_down', data }];
}

export function statusOf(user: Pick<User, 'suspended'>): UserStatus {
  return user.suspended ? 'suspended' : 'active';
}

export function setStatus(
  user: Pick<User, 'id' | 'suspended'>,
  status: UserStatus,
  now: string,
): UserEvent[] {
  if (statusOf(user) === status) return [];
  return status === 'suspended'
    ? [{ type: 'user.suspended', data: { user_id: user.id, suspended_at: now } }]
    : [{ type: 'user.reactivated', data: { user_id: user.id, reactivated_at: now } }];
}

/** For a backend, which unlike the person signing in may be told why. */
export function requireActive(user: User): User {
  if (!user.suspended) return user;
  throw new ApiError('conflict', 'This user is suspended. Reactivate them first.');
}

/** A new recovery token voids the one before it. */
export function startRecovery(
  user: User,
  token_id: string,
  now: number,
  expiresAt: number,
): UserEvent[] {
  const data = {
    user_id: user.id,
    token_id,
    started_at: toRfc3339(now),
    expires_at: toRfc3339(expiresAt),
  };
  return [{ type: 'user.recovery.started', data }];
}

export function deleteUser(user: User, deleted_at: string): UserEvent[] {
  return [{ type: 'user.deleted', data: { user_id: user.id, deleted_at } }];
}
