import { createSecretKey, type KeyObject, randomBytes } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { ApiError } from '#libs/contracts';
import { Database, type Sql, type Write, writeAll, type WriteKind } from '#libs/database';
import { abbreviate, expand } from '#libs/event-store';
import { Keyring, seal, unseal } from '#libs/keys';
import type { Sealed } from '#libs/streams';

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

/** Encrypts one user's personal values, so that they can be stored in an event. */
export class UserCipher {
  private readonly key: KeyObject;

  constructor(key: Buffer) {
    this.key = createSecretKey(key);
  }

  seal<Value extends object>(value: Value): Sealed<Value> {
    return seal(this.key, 'personal', Buffer.from(abbreviate(JSON.stringify(value))));
  }

  open<Value extends object>(sealed: Sealed<Value>): Value {
    return JSON.parse(expand(unseal(this.key, 'personal', sealed).toString())) as Value;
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
    this.findKey = database.sharedRead(
      `SELECT n, sealed_key FROM unnest($1::text[], $2::text[]) WITH ORDINALITY AS wanted (app, id, n),
       LATERAL (SELECT sealed_key FROM keys.user_keys WHERE app_id = app AND user_id = id LIMIT 1) found`,
    );
  }

  create(appId: string, userId: string): NewUserKey {
    const key = randomBytes(32);
    const sealed = this.keyring.seal('user key', `${appId}/${userId}`, key);
    const write: Write = { kind: USER_KEYS, values: [userId, appId, sealed] };
    return { cipher: new UserCipher(key), write, store: (sql) => writeAll(sql, [write]) };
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
