import { z } from 'zod';
import {
  CONTACT_TYPES,
  type ContactType,
  type Identifier,
  type JsonObject,
  NewerRelease,
} from '#libs/contracts';
import { generation, type Sealed, sealed, session_id, time, user_id } from './event-fields.js';
import { ADDED_AS_VERSION_2, type EventOf, type EventTypes } from './event-type.js';
import { type Grant, GRANT_EVENTS, withGrant } from './grant.js';
import { RECOVERY_ENDED, RECOVERY_REQUESTED, type RecoveryRequest } from './recovery-request.js';
import type { StreamType } from './stream-type.js';

/** The events that raise a user's generation. */
export const REVOCATIONS = ['user.access.revoked', 'user.deleted'] as const;

/** The events that raise a user's session epoch. */
export const SESSION_ENDINGS = ['user.sessions.revoked', 'user.suspended'] as const;

/** The ways in which an application's own login tells Keyloom a user's addresses. */
export const ADDRESS_SOURCES = ['hand_over', 'id_token'] as const;

/** The email address or phone number that a source gave last. */
export interface LoginAddress extends Identifier {
  verified: boolean;
  /** Present if it counts as verified only because the app had `trust_addresses` on. */
  trusted?: true;
  source: (typeof ADDRESS_SOURCES)[number];
}

export interface UserDetails {
  profile: JsonObject;
  external_id: string | null;
  addresses?: LoginAddress[];
  locale?: string;
}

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
  identifiers: { id: string; type: ContactType; personal: Sealed<{ value: string }> }[];
  personal: Sealed<UserDetails>;
  grants: Grant[];
  /** The newest recovery token, which alone counts. */
  recoveryTokenId?: string;
  recoveryRequest?: RecoveryRequest;
  lockdown?: Lockdown;
  createdAt: string;
  updatedAt: string;
}

const identifierChange = {
  user_id,
  identifier: z.object({ id: z.string(), type: z.enum(CONTACT_TYPES) }),
};

export const USER_EVENTS = {
  'user.created': {
    topic: 'user.created',
    summary: 'A user was created.',
    data: z.object({ user_id, created_at: time }),
    privateData: z.object({ personal: sealed<UserDetails>() }),
  },
  'user.deleted': {
    topic: 'user.deleted',
    summary: 'A user was deleted, with their sessions, passkeys and personal values.',
    data: z.object({ user_id, deleted_at: time }),
    endsAccess: true,
  },
  'user.profile.updated': {
    topic: 'profile.updated',
    summary: "A user's profile, external id or locale changed, or an address from their login.",
    data: z.object({ user_id, updated_at: time }),
    privateData: z.object({ personal: sealed<UserDetails>() }),
  },
  'user.identifier.created': {
    topic: 'identifier.created',
    summary: 'A user gained an email address or a phone number.',
    data: z.object({ ...identifierChange, created_at: time }),
    privateData: z.object({
      personal: sealed<{ value: string }>(),
      /** The session that added it, whose device the notice names. */
      session_id: session_id.optional(),
    }),
    laterVersions: [{ isNeededBy: (data) => data.session_id !== undefined }],
  },
  'user.identifier.deleted': {
    topic: 'identifier.deleted',
    summary: 'A user lost an email address or a phone number.',
    data: z.object({ ...identifierChange, deleted_at: time }),
    privateData: z.object({ personal: sealed<{ value: string }>() }),
    endsAccess: true,
  },
  'user.access.revoked': {
    topic: 'access.revoked',
    summary: 'A user revoked all their sessions, grants and passkeys.',
    data: z.object({ user_id, session_id, generation, revoked_at: time }),
    endsAccess: true,
  },
  'user.sessions.revoked': {
    topic: 'sessions.revoked',
    summary: "All of a user's sessions and grants were ended. Their passkeys stay.",
    data: z.object({ user_id, revoked_at: time }),
    endsAccess: true,
    laterVersions: [ADDED_AS_VERSION_2],
  },
  'user.suspended': {
    topic: 'user.suspended',
    summary: 'A user was suspended. Their sessions have ended, and they cannot sign in.',
    data: z.object({ user_id, suspended_at: time }),
    endsAccess: true,
    laterVersions: [ADDED_AS_VERSION_2],
  },
  'user.reactivated': {
    topic: 'user.reactivated',
    summary: 'A suspended user may sign in again.',
    data: z.object({ user_id, reactivated_at: time }),
    laterVersions: [ADDED_AS_VERSION_2],
  },
  'user.locked_down': {
    topic: 'user.locked_down',
    summary: 'A user was locked down. Their sessions have ended, and they need a recovery.',
    data: z.object({
      user_id,
      generation,
      removed_passkeys: z
        .union([z.literal('all'), z.array(z.string())])
        .describe('The credential ids of the passkeys that it voids, or `all`.'),
      notice_id: z.string().optional().describe('The notice that was disputed, if that caused it.'),
      locked_down_at: time,
    }),
    privateData: z.object({
      passkey_serials: z.array(z.int()),
      barred_addresses: sealed<Identifier[]>(),
    }),
    endsAccess: true,
    laterVersions: [ADDED_AS_VERSION_2],
  },
  'user.recovery.started': {
    topic: 'recovery.started',
    summary: 'A backend made a recovery token, with which the user can add a new passkey.',
    data: z.object({ user_id, started_at: time, expires_at: time }),
    privateData: z.object({ token_id: z.string() }),
    endsAccess: true,
    laterVersions: [ADDED_AS_VERSION_2],
  },
  ...RECOVERY_REQUESTED,
  ...RECOVERY_ENDED,
  ...GRANT_EVENTS,
} satisfies EventTypes;

export type UserEvent = EventOf<typeof USER_EVENTS>;

function withoutSessions(user: User): User {
  return { ...user, epoch: (user.epoch ?? 0) + 1, grants: [] };
}

function withoutRecovery(user: User): User {
  const { recoveryRequest } = user;
  if (!recoveryRequest) return user;
  return { ...user, recoveryRequest: { ...recoveryRequest, isCancelled: true } };
}

function lockedDown(user: User, { data }: UserEvent & { type: 'user.locked_down' }): User {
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
      return { ...withoutRecovery(user), recoveryTokenId: event.data.token_id };
    case 'user.recovery.requested': {
      const { recovery_id, requested_at, wait_seconds, identifier_ids } = event.data;
      const recoveryRequest = {
        id: recovery_id,
        requestedAt: Date.parse(requested_at) / 1000,
        waitSeconds: wait_seconds,
        identifierIds: identifier_ids,
        keyGeneration: event.data.key_generation,
      };
      return { ...user, recoveryRequest };
    }
    case 'user.recovery.ended':
      return withoutRecovery(user);
    case 'user.access.revoked':
      return { ...withoutRecovery(user), generation: event.data.generation, grants: [] };
    case 'user.sessions.revoked':
      return withoutSessions(user);
    case 'user.suspended':
      return {
        ...withoutSessions(withoutRecovery(user)),
        suspended: true,
        updatedAt: event.data.suspended_at,
      };
    case 'user.reactivated':
      return { ...user, suspended: false, updatedAt: event.data.reactivated_at };
    case 'user.locked_down':
      return lockedDown(withoutRecovery(user), event);
    case 'user.deleted':
      return { ...user, deleted: true, generation: user.generation + 1, grants: [] };
  }
}

/** Written by `sessions`. */
export const userStream: StreamType<User | null, UserEvent> = {
  name: 'user',
  events: USER_EVENTS,
  revision: 4,
  compatibleRevision: 3,
  initial: null,
  evolve,
};
