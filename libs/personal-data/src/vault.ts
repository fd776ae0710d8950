import { randomBytes } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { ApiError, CONSOLE_APP_ID } from '#libs/contracts';
import { Database, type Sql, type Write, writeAll, type WriteKind } from '#libs/database';
import { Keyring, type SealPurpose } from '#libs/keys';
import { UserCipher } from './user-cipher.js';

const USER_KEYS: WriteKind = {
  name: 'user_keys',
  columns: 'user_id text, app_id text, sealed_key text',
  statement: 'INSERT INTO keys.user_keys SELECT app_id, user_id, sealed_key FROM given RETURNING 1',
};

/** It is stored in the commit that creates the user: as a `write`, or with `store`. */
export interface NewUserKey {
  cipher: UserCipher;
  write: Write;
  store(sql: Sql): Promise<void>;
}

/** Operators' keys are sealed apart, so that a service can identify an operator and open no customer's values. */
export function userKeyPurpose(appId: string): SealPurpose {
  return appId === CONSOLE_APP_ID ? 'operator key' : 'user key';
}

/** Keeps a random key per user. Deleting it erases all that was sealed, wherever that has gone. */
@Injectable()
export class Vault {
  private readonly findKey: (appId: string, userId: string) => Promise<{ sealed_key: string }[]>;

  constructor(
    database: Database,
    private readonly keyring: Keyring,
  ) {
    this.findKey = database.sharedRead(
      `SELECT n, sealed_key FROM unnest($1::text[], $2::text[]) WITH ORDINALITY AS wanted (app, id, n),
       LATERAL (SELECT sealed_key FROM keys.user_keys WHERE app_id = app AND user_id = id LIMIT 1) found`,
    );
  }

  create(appId: string, userId: string): NewUserKey {
    const key = randomBytes(32);
    const sealed = this.keyring.seal(userKeyPurpose(appId), `${appId}/${userId}`, key);
    const write: Write = { kind: USER_KEYS, values: [userId, appId, sealed] };
    return { cipher: this.cipherOf(appId, key), write, store: (sql) => writeAll(sql, [write]) };
  }

  async find(appId: string, userId: string): Promise<UserCipher | undefined> {
    const [row] = await this.findKey(appId, userId);
    if (!row) return undefined;
    await this.keyring.confirm();
    const key = this.keyring.unseal(userKeyPurpose(appId), `${appId}/${userId}`, row.sealed_key);
    return this.cipherOf(appId, key);
  }

  async require(appId: string, userId: string): Promise<UserCipher> {
    const cipher = await this.find(appId, userId);
    if (!cipher) throw new ApiError('not_found', 'There is no such user.');
    return cipher;
  }

  async erase(sql: Sql, appId: string, userId: string): Promise<void> {
    await sql.query('DELETE FROM keys.user_keys WHERE app_id = $1 AND user_id = $2', [
      appId,
      userId,
    ]);
  }

  private cipherOf(appId: string, key: Buffer): UserCipher {
    return new UserCipher(key, this.keyring, appId === CONSOLE_APP_ID);
  }
}
