import { Injectable } from '@nestjs/common';
import { ApiError, invalidFields, unixNow } from '#libs/contracts';
import { Database } from '#libs/database';
import { EVENT_COLUMNS, type EventRow, toCloudEvents, toRecordedEvent } from '#libs/event-store';
import { requireUser } from '#libs/http';
import { Vault } from '#libs/keys';
import { messageOf } from '#libs/process';
import { type App, requirePasskeySettings, type User } from '#libs/streams';
import { readDto } from '#libs/validation';
import { type NewPasskey, register } from '../domain/passkeys.js';
import { CredentialTaken } from '../domain/refusals.js';
import { handleOf, ownHandleOf } from '../domain/user-handle.js';
import { presentPasskey } from '../manage/passkey-manager.js';
import { PasskeyStore } from '../passkey-store.js';
import { authenticatorName } from '../webauthn/authenticator-name.js';
import { checkPublicKey } from '../webauthn/check-public-key.js';
import { readTransports } from '../webauthn/read-response.js';
import { ImportedPasskeyDto } from './imported-passkey.dto.js';

export type CheckedPasskey = ImportedPasskeyDto & { rp_id: string };

function idTaken(): ApiError {
  return new ApiError(
    'conflict',
    'This credential_id is already registered, to another user or key.',
  );
}

/** Brings passkeys in from another system, and hands them out in the same form. */
@Injectable()
export class PasskeyTransfer {
  constructor(
    private readonly database: Database,
    private readonly passkeys: PasskeyStore,
    private readonly vault: Vault,
  ) {}

  read(app: App, given: unknown): CheckedPasskey {
    return this.check(app, readDto(ImportedPasskeyDto, given, 'refuse'));
  }

  check(app: App, passkey: ImportedPasskeyDto): CheckedPasskey {
    try {
      checkPublicKey(Buffer.from(passkey.public_key, 'base64url'));
    } catch (error) {
      throw invalidFields([
        { field: 'public_key', message: `must be a COSE key: ${messageOf(error)}` },
      ]);
    }
    const { rp_id } = requirePasskeySettings(app);
    if ((passkey.rp_id ?? rp_id) === rp_id) return { ...passkey, rp_id };
    throw invalidFields([{ field: 'rp_id', message: `is not this app's rp_id, ${rp_id}` }]);
  }

  /** Answers whether it would be new. `userId` is absent for a user who is yet to be created. */
  async requireFree(
    appId: string,
    userId: string | undefined,
    { credential_id }: CheckedPasskey,
  ): Promise<boolean> {
    const owner = await this.passkeys.ownerOf(appId, credential_id);
    if (owner !== undefined && owner !== userId) throw idTaken();
    return owner === undefined;
  }

  /** The ids of the passkeys that a user has ever had removed. */
  async removedFrom(appId: string, userId: string): Promise<Set<string>> {
    const rows = await this.database.query<EventRow>(
      `SELECT ${EVENT_COLUMNS} FROM event_log.events
       WHERE type = 'user.passkey.deleted' AND app_id = $1 AND stream_id = $2`,
      [appId, userId],
    );
    const events = toCloudEvents(rows.map(toRecordedEvent));
    return new Set(
      events.flatMap(({ data }) => ('credential' in data ? data.credential.credential_id : [])),
    );
  }

  /** Adding the same passkey again changes nothing. Authenticator policy is not asked. */
  async add(
    appId: string,
    userId: string,
    given: CheckedPasskey,
  ): Promise<{ credential: object; isNew: boolean }> {
    const cipher = await this.vault.require(appId, userId);
    const now = unixNow();
    const isOwnHandle = given.user_handle === ownHandleOf(userId).toString('base64url');
    const passkey: NewPasskey = {
      id: given.credential_id,
      key: {
        public_key: given.public_key,
        rp_id: given.rp_id,
        // Sealed, because some systems use the email address as the handle.
        imported_handle: isOwnHandle ? undefined : cipher.seal({ value: given.user_handle }),
      },
      authenticator: {
        aaguid: given.aaguid,
        authenticator_name: authenticatorName(given.aaguid),
        attestation_trusted: false,
      },
      signCount: given.sign_count,
      transports: readTransports(given.transports),
      backupState: given.backup_state,
      personal: cipher.seal({ nickname: given.nickname }),
      createdAt: given.created_at ?? now,
      lastUsedAt: given.last_used_at ?? given.created_at ?? now,
    };
    let isNew = false;
    const { passkeys } = await this.passkeys
      .change(
        { appId, id: userId },
        {
          decide: (state, user) => {
            requireUser(user);
            const existing = state.passkeys.find(({ id }) => id === passkey.id);
            if (existing && existing.key.public_key !== given.public_key) throw idTaken();
            isNew = !existing;
            return existing
              ? []
              : register(state, passkey, { userId, sessionId: '', now }, { imported: true });
          },
        },
      )
      .catch((error: unknown) => {
        throw error instanceof CredentialTaken ? idTaken() : error;
      });
    const stored = passkeys.find(({ id }) => id === passkey.id);
    if (!stored) throw new ApiError('not_found', 'There is no such user.');
    return { credential: presentPasskey(stored, cipher), isNew };
  }

  async exportAll(appId: string, user: User): Promise<object[]> {
    const [passkeys, cipher] = await Promise.all([
      this.passkeys.live(appId, user),
      this.vault.find(appId, user.id),
    ]);
    return passkeys.map((passkey) => ({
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
