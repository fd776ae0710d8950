import { z } from 'zod';
import { type IdentifierType, isJsonObject } from '#libs/contracts';
import type { App } from './app.js';
import {
  generation,
  type Sealed,
  sealed,
  session_id,
  source,
  time,
  user_id,
} from './event-fields.js';
import { ADDED_AS_VERSION_2, type EventOf, type EventTypes } from './event-type.js';
import { RECOVERY_ENDED } from './recovery-request.js';
import type { StreamType } from './stream-type.js';
import type { User } from './user.js';

export type SealedNickname = Sealed<{ nickname: string }>;

/** What allowed a registration, where that was more than a password or a code. */
const PasskeyOrigin = z.object({
  /** The first serials of the passkeys that approved it. */
  approved_by: z.array(z.int()).optional(),
  /** When the age of the oldest of those starts, in Unix seconds. */
  aged_from: z.int().optional(),
  /** The kind of recovery that added it. */
  recovery: z.enum(['desk', 'self']).optional(),
});
export type PasskeyOrigin = z.infer<typeof PasskeyOrigin>;

/** What a registration fixes for good, but for a handle that is yet to be learned. Binary values are base64url. */
const PasskeyKey = z.object({
  public_key: z.string(),
  rp_id: z.string(),
  /** Where the user handle is not the user id. */
  imported_handle: sealed<{ value: string }>().optional(),
  /** It was imported without a handle, and no assertion has given one yet. */
  handle_unknown: z.literal(true).optional(),
  /** It is kept in here because release 0.2.0 carries a key into its snapshots unread. */
  origin: PasskeyOrigin.optional(),
});
export type PasskeyKey = z.infer<typeof PasskeyKey>;

export interface Passkey {
  id: string;
  /** Counts a user's registrations and releases: a short name that is never given out again. */
  serial: number;
  /** The serial of its registration, if a release from quarantine has given it a new one. */
  firstSerial?: number;
  quarantined?: true;
  key: PasskeyKey;
  authenticator: { aaguid: string; authenticator_name: string; attestation_trusted: boolean };
  signCount: number;
  transports: string[];
  backupState: boolean;
  personal: SealedNickname;
  createdAt: number;
  lastUsedAt: number;
}

/** The state of one user's passkeys stream. */
export interface Passkeys {
  /** The user's generation to which every passkey here belongs. */
  generation: number;
  lastSerial: number;
  passkeys: Passkey[];
  /** The latest quarantines, and removals under `strict`. Each voids what its passkey proved in any other session. */
  voided?: { serial: number; sparedSessionId: string; agedFrom?: number }[];
  /** Older removals are forgotten: every removed passkey up to this serial counts as voided. */
  voidedUpTo?: number;
  /** When a passkey was last added, or removed by the user or by support, in Unix milliseconds. */
  changedAt?: number;
  /** The number of the latest lockdown that a passkey has lifted. */
  liftedLockdown?: number;
  /** The serials that releases from quarantine have given out, in order. */
  reissued?: { serial: number; firstSerial: number }[];
  /** The latest request for a recovery that a passkey's use or registration has ended. */
  endedRecovery?: { id: string; isCompleted: boolean };
}

const MAX_VOIDED_REMEMBERED = 40;

const personal = sealed<{ nickname: string }>();
const passkeyChange = {
  user_id,
  session_id: session_id.describe('Empty where no session asked for the change.'),
  credential: z.object({
    credential_id: z.string(),
    transports: z.array(z.string()),
    backup_state: z.boolean(),
    aaguid: z.string(),
    authenticator_name: z.string().describe('For display only. Empty if the model is unknown.'),
    attestation_trusted: z.boolean().describe('Whether an attestation proved the AAGUID.'),
    created_at: z.int().describe('Unix seconds.'),
    last_used_at: z.int().describe('Unix seconds; the creation time until the first use.'),
  }),
  passkey_count: z.int32().min(0).describe('How many passkeys the user has after this event.'),
  generation,
};

export const PASSKEY_EVENTS = {
  'user.passkey.registered': {
    topic: 'passkey.registered',
    summary: 'A user added a passkey.',
    data: z.object({
      ...passkeyChange,
      imported: z.boolean().optional().describe('True if it came from another system.'),
      registered_at: time,
    }),
    privateData: z.object({ key: PasskeyKey, sign_count: z.int(), personal }),
    laterVersions: [{ isNeededBy: ({ key }) => isJsonObject(key) && key.handle_unknown === true }],
  },
  'user.passkey.deleted': {
    topic: 'passkey.deleted',
    summary: 'A passkey was removed.',
    data: z.object({
      ...passkeyChange,
      reason: z.enum(['user', 'admin', 'revoke_all', 'user_deleted']),
      deleted_at: time,
    }),
    privateData: z.object({ personal, voids_proofs: z.literal(true).optional() }),
    endsAccess: true,
    laterVersions: [{ isNeededBy: (data) => data.voids_proofs === true }],
  },
  'user.passkey.used': {
    topic: 'passkey.used',
    summary: 'A passkey signed a user in or approved a step.',
    data: z.object({
      user_id,
      session_id: session_id.optional(),
      credential_id: z.string(),
      source,
      used_at: time,
    }),
    privateData: z.object({ sign_count: z.int(), backup_state: z.boolean() }),
  },
  'user.passkey.cloned': {
    topic: 'passkey.cloned',
    summary: 'A passkey signed with a stale counter, which two tabs or a repeat cannot explain.',
    data: z.object({
      user_id,
      session_id: session_id.optional(),
      credential_id: z.string(),
      source,
      quarantined: z.boolean().describe('Whether the passkey and its sessions have been stopped.'),
      detected_at: time,
    }),
    endsAccess: true,
  },
  'user.passkey.released': {
    topic: 'passkey.released',
    summary: 'Support or another passkey released a passkey from quarantine.',
    data: z.object({
      user_id,
      session_id: session_id.optional(),
      credential_id: z.string(),
      released_at: time,
    }),
  },
  ...RECOVERY_ENDED,
  'passkey.renamed': {
    data: z.object({ credential_id: z.string() }),
    privateData: z.object({ personal }),
  },
  'passkey.handle.learned': {
    data: z.object({ credential_id: z.string() }),
    privateData: PasskeyKey.pick({ imported_handle: true }),
    laterVersions: [ADDED_AS_VERSION_2],
  },
  'passkeys.generation.entered': { data: z.object({ generation }) },
  'passkeys.lockdown.lifted': {
    data: z.object({ lockdown: z.int() }),
    laterVersions: [ADDED_AS_VERSION_2],
  },
} satisfies EventTypes;

export type PasskeyEvent = EventOf<typeof PASSKEY_EVENTS>;

function change(state: Passkeys, id: string, changes: Partial<Passkey>): Passkeys {
  const passkeys = state.passkeys.map((each) => (each.id === id ? { ...each, ...changes } : each));
  return { ...state, passkeys };
}

function withVoided(state: Passkeys, passkey: Passkey, sparedSessionId: string): Passkeys {
  const latest = { serial: passkey.serial, sparedSessionId, agedFrom: agedFromOf(passkey) };
  const voided = [...(state.voided ?? []), latest];
  const forgotten = voided.length > MAX_VOIDED_REMEMBERED ? voided.shift() : undefined;
  return { ...state, voided, voidedUpTo: Math.max(state.voidedUpTo ?? 0, forgotten?.serial ?? 0) };
}

/** What it proved before the quarantine stays void, so it goes on under a new serial. */
function released(state: Passkeys, passkey: Passkey): Passkeys {
  const serials = { serial: state.lastSerial + 1, firstSerial: firstSerialOf(passkey) };
  // A copy may have raised the counter beyond any that the owner's authenticator will reach.
  const after = change(state, passkey.id, { ...serials, quarantined: undefined, signCount: 0 });
  return { ...after, lastSerial: serials.serial, reissued: [...(state.reissued ?? []), serials] };
}

function evolve(state: Passkeys, { type, data }: PasskeyEvent, storedAt?: number): Passkeys {
  switch (type) {
    case 'user.passkey.registered': {
      const { aaguid, authenticator_name, attestation_trusted } = data.credential;
      const passkey: Passkey = {
        authenticator: { aaguid, authenticator_name, attestation_trusted },
        id: data.credential.credential_id,
        serial: state.lastSerial + 1,
        key: data.key,
        signCount: data.sign_count,
        transports: data.credential.transports,
        backupState: data.credential.backup_state,
        personal: data.personal,
        createdAt: data.credential.created_at,
        lastUsedAt: data.credential.last_used_at,
      };
      const passkeys = [...state.passkeys, passkey];
      return { ...state, lastSerial: passkey.serial, passkeys, changedAt: storedAt };
    }
    case 'user.passkey.deleted': {
      const removed = state.passkeys.find(({ id }) => id === data.credential.credential_id);
      const after = {
        ...state,
        passkeys: state.passkeys.filter((each) => each !== removed),
        // A revocation took effect before its removals were recorded.
        changedAt: data.reason === 'revoke_all' ? state.changedAt : (storedAt ?? state.changedAt),
      };
      return removed && data.voids_proofs ? withVoided(after, removed, data.session_id) : after;
    }
    case 'user.passkey.used':
      return change(state, data.credential_id, {
        signCount: data.sign_count,
        backupState: data.backup_state,
        lastUsedAt: Date.parse(data.used_at) / 1000,
      });
    case 'user.passkey.cloned': {
      const passkey = state.passkeys.find(({ id }) => id === data.credential_id);
      if (!passkey || !data.quarantined) return state;
      return withVoided(change(state, passkey.id, { quarantined: true }), passkey, '');
    }
    case 'user.passkey.released': {
      const passkey = state.passkeys.find(({ id }) => id === data.credential_id);
      return passkey ? released(state, passkey) : state;
    }
    case 'user.recovery.ended':
      return {
        ...state,
        endedRecovery: { id: data.recovery_id, isCompleted: data.reason === 'completed' },
      };
    case 'passkey.renamed':
      return change(state, data.credential_id, { personal: data.personal });
    case 'passkey.handle.learned': {
      const { credential_id: id, imported_handle } = data;
      const key = state.passkeys.find((each) => each.id === id)?.key;
      return change(
        state,
        id,
        key ? { key: { ...key, imported_handle, handle_unknown: undefined } } : {},
      );
    }
    case 'passkeys.generation.entered':
      return { ...state, generation: data.generation };
    case 'passkeys.lockdown.lifted':
      return { ...state, liftedLockdown: data.lockdown };
  }
}

/** All the passkeys of one user, by user id. Written by `ceremonies`. */
export const passkeysStream: StreamType<Passkeys, PasskeyEvent> = {
  name: 'passkeys',
  events: PASSKEY_EVENTS,
  revision: 3,
  compatibleRevision: 2,
  initial: { generation: 0, lastSerial: 0, passkeys: [] },
  evolve,
};

/** A user with their passkeys, and the app whose settings apply to them. */
export interface Account {
  app: App;
  user: User;
  passkeys: Passkeys;
}

/** A revocation or a lockdown voids passkeys at once, before `ceremonies` has removed them. */
export function livePasskeys(state: Passkeys, user: User): Passkey[] {
  if (state.generation !== user.generation) return [];
  const removed = user.lockdown?.removedSerials ?? [];
  return state.passkeys.filter((passkey) => !removed.includes(firstSerialOf(passkey)));
}

/** The serial that names a passkey for all of its life. */
export function firstSerialOf({ serial, firstSerial }: Passkey): number {
  return firstSerial ?? serial;
}

/** The same for any serial that a proof names, also after its passkey has gone. */
export function firstSerialBehind({ reissued = [] }: Passkeys, serial: number): number {
  return reissued.find((each) => each.serial === serial)?.firstSerial ?? serial;
}

/** When a passkey's age starts, in Unix seconds: one that an older passkey approved has that one's age. */
export function agedFromOf({ key, createdAt }: Pick<Passkey, 'key' | 'createdAt'>): number {
  return key.origin?.aged_from ?? createdAt;
}

/** A lockdown lasts until a remaining passkey has been used, or a recovery has added one. */
export function isLockedDown({ user, passkeys }: Omit<Account, 'app'>): boolean {
  return (user.lockdown?.number ?? 0) > (passkeys.liftedLockdown ?? 0);
}

/** The live passkeys that can be used under the app's `rp_id`. The others return if it changes back. */
export function usablePasskeys({ app, user, passkeys }: Account): Passkey[] {
  // Without passkey settings they all count, so that step-up fails and does not fall back.
  const rpId = app.settings.passkey?.rp_id;
  return livePasskeys(passkeys, user).filter(({ key }) => key.rp_id === (rpId ?? key.rp_id));
}

/** The usable passkeys that can prove something. One in quarantine only keeps the fallback shut. */
export function workingPasskeys(account: Account): Passkey[] {
  return usablePasskeys(account).filter(({ quarantined }) => !quarantined);
}

/** A user's identifiers as the API shows them: each passkey is one. */
export function identifiersOf(
  user: User,
  passkeys: Passkey[],
  cipher: { open(sealed: Sealed<{ value: string }>): { value: string } },
): { type: IdentifierType; value: string }[] {
  return [
    ...user.identifiers.map(({ type, personal }) => ({ type, ...cipher.open(personal) })),
    ...passkeys.map(({ id }) => ({ type: 'passkey' as const, value: id })),
  ];
}

/** The identifier types that a user holds, by which a step-up entry is chosen. */
export function identifierTypesOf(user: User, passkeys: Passkey[]): IdentifierType[] {
  const contacts = user.identifiers.map(({ type }) => type);
  return passkeys.length > 0 ? [...contacts, 'passkey'] : contacts;
}

/**
 * Whether a quarantine, or a removal under `strict`, has voided what these passkeys proved, as seen from one session.
 * Where it is not known which passkeys they were, any such removal does.
 */
export function isVoided(
  state: Passkeys,
  serials: number[] | undefined,
  sessionId?: string,
): boolean {
  const { voided = [], voidedUpTo = 0 } = state;
  if (!serials) return voidedUpTo > 0 || voided.some((each) => each.sparedSessionId !== sessionId);
  return serials.some((serial) => {
    const removal = voided.find((each) => each.serial === serial);
    if (removal) return removal.sparedSessionId !== sessionId;
    const isKept = state.passkeys.some((each) => each.serial === serial && !each.quarantined);
    return serial <= voidedUpTo && !isKept;
  });
}
