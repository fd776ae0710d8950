import { createSecretKey, type KeyObject, randomBytes } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { ApiError } from '#libs/contracts';
import { batchedQuery, Database, type Sql } from '#libs/database';
import type { Sealed } from '#libs/streams';
import { Keyring } from './keyring.js';
import { seal, unseal } from './seal.js';

/** Seals one user's personal values, so that they can stand in an event. */
export class UserCipher {
  private readonly key: KeyObject;

  constructor(key: Buffer) {
    this.key = createSecretKey(key);
  }

  seal<Value extends object>(value: Value): Sealed<Value> {
    return seal(this.key, 'personal', Buffer.from(JSON.stringify(value)));
  }

  open<Value extends object>(sealed: Sealed<Value>): Value {
    return JSON.parse(unseal(this.key, 'personal', sealed).toString()) as Value;
  }
}

/** Keeps a random key per user. Deleting it erases all that was sealed, wherever that has gone. */
@Injectable()
export class Vault {
  private readonly findKey: (appId: string, userId: string) => Promise<{ sealed_key: string }[]>;

  constructor(
    database: Database,
    private readonly keyring: Keyring,
  ) {
    this.findKey = batchedQuery(
      database,
      `SELECT n, sealed_key FROM unnest($1::text[], $2::text[]) WITH ORDINALITY AS wanted (app, id, n),
       LATERAL (SELECT sealed_key FROM keys.user_keys WHERE app_id = app AND user_id = id LIMIT 1) found`,
    );
  }

  /** A new key. `store` belongs in the transaction that creates the user. */
  create(appId: string, userId: string): { cipher: UserCipher; store(sql: Sql): Promise<unknown> } {
    const key = randomBytes(32);
    const values = [appId, userId, this.keyring.seal('user key', `${appId}/${userId}`, key)];
    return {
      cipher: new UserCipher(key),
      store: (sql) => sql.query('INSERT INTO keys.user_keys VALUES ($1, $2, $3)', values),
    };
  }

  async find(appId: string, userId: string): Promise<UserCipher | undefined> {
    const [row] = await this.findKey(appId, userId);
    if (!row) return undefined;
    return new UserCipher(this.keyring.unseal('user key', `${appId}/${userId}`, row.sealed_key));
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
}
