import type { IdentifierType } from '#libs/contracts';
import type { App } from './app.js';
import type { Sealed, Stored, StreamType } from './stream-type.js';
import type { User } from './user.js';

export type SealedNickname = Sealed<{ nickname: string }>;

/** What a registration fixes for good, but for a handle that is yet to be learned. Binary values are base64url. */
export interface PasskeyKey {
  public_key: string;
  rp_id: string;
  /** Where the user handle is not the user id. */
  imported_handle?: Sealed<{ value: string }>;
  /** It was imported without a handle, and no assertion has given one yet. */
  handle_unknown?: true;
}

export interface Passkey {
  id: string;
  /** Counts a user's registrations: a short name for this one that is never given out again. */
  serial: number;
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
  /** The latest removals under `strict`. Each voids what its passkey proved in any other session. */
  voided?: { serial: number; sparedSessionId: string }[];
  /** Older removals are forgotten: every removed passkey up to this serial counts as voided. */
  voidedUpTo?: number;
  /** When a passkey was last added, or removed by the user or by support, in Unix milliseconds. */
  changedAt?: number;
  /** The number of the latest lockdown that a passkey has lifted. */
  liftedLockdown?: number;
}

const MAX_VOIDED_REMEMBERED = 40;

export type PasskeyEvent =
  | Stored<
      'user.passkey.registered',
      { key: PasskeyKey; sign_count: number; personal: SealedNickname }
    >
  | Stored<'user.passkey.deleted', { personal: SealedNickname; voids_proofs?: true }>
  | Stored<'user.passkey.used', { sign_count: number; backup_state: boolean }>
  | { type: 'passkey.renamed'; data: { credential_id: string; personal: SealedNickname } }
  | {
      type: 'passkey.handle.learned';
      data: { credential_id: string } & Pick<PasskeyKey, 'imported_handle'>;
    }
  | { type: 'passkeys.generation.entered'; data: { generation: number } }
  | { type: 'passkeys.lockdown.lifted'; data: { lockdown: number } };

function change(state: Passkeys, id: string, changes: Partial<Passkey>): Passkeys {
  const passkeys = state.passkeys.map((each) => (each.id === id ? { ...each, ...changes } : each));
  return { ...state, passkeys };
}

function withVoided(state: Passkeys, { serial }: Passkey, sparedSessionId: string): Passkeys {
  const voided = [...(state.voided ?? []), { serial, sparedSessionId }];
  const forgotten = voided.length > MAX_VOIDED_REMEMBERED ? voided.shift() : undefined;
  return { ...state, voided, voidedUpTo: Math.max(state.voidedUpTo ?? 0, forgotten?.serial ?? 0) };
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
  return state.passkeys.filter(({ serial }) => !user.lockdown?.removedSerials.includes(serial));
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
 * Whether a removal under `strict` has voided what these passkeys proved, as seen from one session.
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
    return serial <= voidedUpTo && !state.passkeys.some((passkey) => passkey.serial === serial);
  });
}
