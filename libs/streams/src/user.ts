import { type ContactType, type Identifier, type JsonObject, NewerRelease } from '#libs/contracts';
import { type Grant, type StepUpGranted, withGrant } from './grant.js';
import type { Sealed, Stored, StreamType } from './stream-type.js';

/** The events that raise a user's generation. */
export const REVOCATIONS = ['user.access.revoked', 'user.deleted'] as const;

/** The events that raise a user's session epoch. */
export const SESSION_ENDINGS = ['user.sessions.revoked', 'user.suspended'] as const;

/** The ways in which an application's own login tells Keyloom a user's addresses. */
export const ADDRESS_SOURCES = ['hand_over', 'id_token'] as const;

/** The email address or phone number that a source gave last. */
export interface LoginAddress extends Identifier {
  verified: boolean;
  source: (typeof ADDRESS_SOURCES)[number];
}

export interface UserDetails {
  profile: JsonObject;
  external_id: string | null;
  addresses?: LoginAddress[];
  locale?: string;
}

type SealedIdentifier = Sealed<{ value: string }>;

/** A user's latest lockdown. Their passkeys stream says whether it has been lifted. */
export interface Lockdown {
  /** Counts the user's lockdowns. */
  number: number;
  /** The generation that the latest lockdown of all passkeys began. */
  generation?: number;
  /** The serials of the passkeys that this or an earlier lockdown voided by name. */
  removedSerials: number[];
  /** The addresses that a login cannot add again while it lasts. */
  barredAddresses: Sealed<Identifier[]>;
}

export interface User {
  id: string;
  deleted: boolean;
  /** Sessions, passkeys and finished logins count only while they carry this number. */
  generation: number;
  /** The same for sessions and finished logins alone. Absent until it first rises. */
  epoch?: number;
  suspended?: boolean;
  identifiers: { id: string; type: ContactType; personal: SealedIdentifier }[];
  personal: Sealed<UserDetails>;
  grants: Grant[];
  /** The newest recovery token, which alone counts. */
  recoveryTokenId?: string;
  lockdown?: Lockdown;
  createdAt: string;
  updatedAt: string;
}

type LockedDown = Stored<
  'user.locked_down',
  { passkey_serials: number[]; barred_addresses: Sealed<Identifier[]> }
>;

export type UserEvent =
  | Stored<'user.created', { personal: Sealed<UserDetails> }>
  | Stored<'user.profile.updated', { personal: Sealed<UserDetails> }>
  | Stored<'user.identifier.created', { personal: SealedIdentifier }>
  | Stored<'user.identifier.deleted', { personal: SealedIdentifier }>
  | Stored<'user.access.revoked'>
  | Stored<'user.recovery.started', { token_id: string }>
  | Stored<'user.sessions.revoked'>
  | Stored<'user.suspended'>
  | Stored<'user.reactivated'>
  | Stored<'user.deleted'>
  | LockedDown
  | StepUpGranted;

function withoutSessions(user: User): User {
  return { ...user, epoch: (user.epoch ?? 0) + 1, grants: [] };
}

function lockedDown(user: User, { data }: LockedDown): User {
  const { generation, passkey_serials, barred_addresses } = data;
  const before = user.lockdown;
  const lockdown = {
    number: (before?.number ?? 0) + 1,
    generation: generation > user.generation ? generation : before?.generation,
    removedSerials: [...(before?.removedSerials ?? []), ...passkey_serials],
    barredAddresses: barred_addresses,
  };
  return { ...withoutSessions(user), generation, lockdown, updatedAt: data.locked_down_at };
}

function evolve(user: User | null, event: UserEvent): User | null {
  if (event.type === 'user.created') {
    const { user_id: id, personal, created_at } = event.data;
    const blank = { deleted: false, generation: 0, identifiers: [], grants: [] };
    return { ...blank, id, personal, createdAt: created_at, updatedAt: created_at };
  }
  // No release starts a user's stream with another event.
  if (!user) throw new NewerRelease(event.type);
  switch (event.type) {
    case 'user.profile.updated':
      return { ...user, personal: event.data.personal, updatedAt: event.data.updated_at };
    case 'user.identifier.created': {
      const { identifier, personal, created_at } = event.data;
      const identifiers = [...user.identifiers, { ...identifier, personal }];
      return { ...user, identifiers, updatedAt: created_at };
    }
    case 'user.identifier.deleted': {
      const identifiers = user.identifiers.filter(({ id }) => id !== event.data.identifier.id);
      return { ...user, identifiers, updatedAt: event.data.deleted_at };
    }
    case 'user.stepup.granted':
      return { ...user, grants: withGrant(user.grants, event) };
    case 'user.recovery.started':
      return { ...user, recoveryTokenId: event.data.token_id };
    case 'user.access.revoked':
      return { ...user, generation: event.data.generation, grants: [] };
    case 'user.sessions.revoked':
      return withoutSessions(user);
    case 'user.suspended':
      return { ...withoutSessions(user), suspended: true, updatedAt: event.data.suspended_at };
    case 'user.reactivated':
      return { ...user, suspended: false, updatedAt: event.data.reactivated_at };
    case 'user.locked_down':
      return lockedDown(user, event);
    case 'user.deleted':
      return { ...user, deleted: true, generation: user.generation + 1, grants: [] };
  }
}

/** Written by `sessions`. */
export const userStream: StreamType<User | null, UserEvent> = {
  name: 'user',
  revision: 4,
  compatibleRevision: 3,
  initial: null,
  evolve,
};
