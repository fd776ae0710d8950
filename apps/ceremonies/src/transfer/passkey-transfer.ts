import { Injectable } from '@nestjs/common';
import { ApiError, invalidFields, unixNow } from '#libs/contracts';
import { Database, type Write } from '#libs/database';
import { EventStore, registeredIds } from '#libs/event-store';
import { requireUser } from '#libs/http';
import { UserCipher, Vault } from '#libs/personal-data';
import {
  type App,
  fold,
  livePasskeys,
  type PasskeyEvent,
  type Passkeys,
  passkeysStream,
  requirePasskeySettings,
  type User,
} from '#libs/streams';
import { messageOf } from '#libs/telemetry';
import { readDto } from '#libs/validation';
import { isRegistered, type NewPasskey, register } from '../domain/passkeys.js';
import { CredentialTaken } from '../domain/refusals.js';
import { handleOf, importedHandle } from '../domain/user-handle.js';
import { ownerWrites, PasskeyStore } from '../store/passkey-store.js';
import { authenticatorName } from '../webauthn/authenticator-name.js';
import { readTransports } from '../webauthn/read-response.js';
import { checkImportedKey } from './check-imported-key.js';
import { ImportedPasskeyDto } from './imported-passkey.dto.js';

export type CheckedPasskey = ImportedPasskeyDto & { rp_id: string };

export type ExportedPasskey = Omit<CheckedPasskey, 'nickname'> & { nickname?: string };

/** What a user has, and has had, of passkeys. */
export interface Holdings {
  liveCount: number;
  /** Public keys, by credential id. */
  keys: Map<string, string>;
  removedIds: Set<string>;
}

function asConflict(error: unknown): never {
  const message = 'This credential_id is already registered, to another user or key.';
  throw error instanceof CredentialTaken ? new ApiError('conflict', message) : error;
}

function toNewPasskey(given: CheckedPasskey, userId: string, cipher: UserCipher): NewPasskey {
  const now = unixNow();
  return {
    id: given.credential_id,
    key: {
      public_key: given.public_key,
      rp_id: given.rp_id,
      ...importedHandle(given.user_handle, userId, cipher),
    },
    authenticator: {
      aaguid: given.aaguid,
      authenticator_name: authenticatorName(given.aaguid),
      attestation_trusted: false,
    },
    signCount: given.sign_count,
    transports: readTransports(given.transports),
    backupState: given.backup_state,
    personal: cipher.seal({ nickname: given.nickname }, 'nickname'),
    createdAt: given.created_at ?? now,
    lastUsedAt: given.last_used_at ?? given.created_at ?? now,
  };
}

function registerMissing(from: Passkeys, passkeys: NewPasskey[], userId: string): PasskeyEvent[] {
  const change = { userId, sessionId: '', now: unixNow() };
  const events: PasskeyEvent[] = [];
  for (const passkey of passkeys) {
    const state = fold(passkeysStream, events, from);
    if (isRegistered(state, passkey)) continue;
    events.push(...register(state, passkey, change, { imported: true }));
  }
  return events;
}

/** Brings passkeys in from another system, and hands them out in the same form. */
@Injectable()
export class PasskeyTransfer {
  constructor(
    private readonly database: Database,
    private readonly store: EventStore,
    private readonly passkeys: PasskeyStore,
    private readonly vault: Vault,
  ) {}

  read(app: App, given: unknown): CheckedPasskey {
    return this.check(app, readDto(ImportedPasskeyDto, given, 'refuse'));
  }

  check(app: App, passkey: ImportedPasskeyDto): CheckedPasskey {
    try {
      checkImportedKey(passkey.public_key);
    } catch (error) {
      throw invalidFields([
        { field: 'public_key', message: `must be a COSE key: ${messageOf(error)}` },
      ]);
    }
    const { rp_id } = requirePasskeySettings(app);
    if ((passkey.rp_id ?? rp_id) === rp_id) return { ...passkey, rp_id };
    throw invalidFields([{ field: 'rp_id', message: `is not this app's rp_id, ${rp_id}` }]);
  }

  ownerOf(appId: string, credentialId: string): Promise<string | undefined> {
    return this.passkeys.ownerOf(appId, credentialId);
  }

  async holdingsOf(appId: string, user: User): Promise<Holdings> {
    const state = await this.store.load(passkeysStream, { appId, id: user.id });
    // Those that a revocation has voided count as removed, even before their removal is recorded.
    const live = livePasskeys(state, user);
    const hasRemoved = state.lastSerial > live.length;
    const everHad = hasRemoved ? await registeredIds(this.database, { appId, id: user.id }) : [];
    return {
      liveCount: live.length,
      keys: new Map(live.map(({ id, key }) => [id, key.public_key])),
      removedIds: new Set(
        everHad.filter((_id, index) => !live.some(({ serial }) => serial === index + 1)),
      ),
    };
  }

  /** The writes that start a new user's passkey stream. They fail if it has been started. */
  creation(appId: string, userId: string, cipher: UserCipher, given: CheckedPasskey[]): Write[] {
    const key = { appId, id: userId };
    const passkeys = given.map((each) => toNewPasskey(each, userId, cipher));
    const events = registerMissing(passkeysStream.initial, passkeys, userId);
    return [
      ...this.store.creation(passkeysStream, key, events),
      ...events.flatMap((event) => ownerWrites(key, event)),
    ];
  }

  /** All or none. Adding a passkey again changes nothing. Authenticator policy is not asked. */
  async addAll(
    appId: string,
    userId: string,
    given: CheckedPasskey[],
  ): Promise<{ state: Passkeys; cipher: UserCipher }> {
    const cipher = await this.vault.require(appId, userId);
    const passkeys = given.map((each) => toNewPasskey(each, userId, cipher));
    const state = await this.passkeys
      .change({ appId, id: userId }, (held, user) =>
        registerMissing(held, passkeys, requireUser(user).id),
      )
      .catch(asConflict);
    return { state, cipher };
  }

  async exportAll(appId: string, user: User): Promise<ExportedPasskey[]> {
    const [passkeys, cipher] = await Promise.all([
      this.passkeys.live(appId, user),
      this.vault.find(appId, user.id),
    ]);
    // An import would bring a clone back to life.
    const working = passkeys.filter(({ quarantined }) => !quarantined);
    return working.map((passkey) => ({
      credential_id: passkey.id,
      public_key: passkey.key.public_key,
      user_handle: handleOf(passkey.key, user.id, cipher),
      rp_id: passkey.key.rp_id,
      sign_count: passkey.signCount,
      transports: passkey.transports,
      aaguid: passkey.authenticator.aaguid,
      nickname: cipher?.open(passkey.personal).nickname,
      backup_state: passkey.backupState,
      created_at: passkey.createdAt,
      last_used_at: passkey.lastUsedAt,
    }));
  }
}
