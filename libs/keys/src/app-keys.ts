import { createPrivateKey, createPublicKey, generateKeyPair, type KeyObject } from 'node:crypto';
import { promisify } from 'node:util';
import { Injectable } from '@nestjs/common';
import { calculateJwkThumbprint, type JWK } from 'jose';
import { LRUCache } from 'lru-cache';
import { ApiError, LIMITS } from '#libs/contracts';
import { Database, type Sql } from '#libs/database';
import { Keyring } from './keyring.js';

/** What an app's keys sign: access tokens, step-up tokens, and webhooks and hooks. */
export const KEY_PURPOSES = ['access', 'challenge', 'webhook'] as const;
export type KeyPurpose = (typeof KEY_PURPOSES)[number];

// How long a replica may go on with what it last read.
const CACHE_MS = 5000;
// The longest life of a token, and a margin.
const OUTLIVE_MS = (LIMITS.durationSeconds + 3600) * 1000;
const MAX_KEYS = 10;

export interface AppKey {
  id: string;
  serial: number;
  signsFrom: Date;
  publicJwk: JWK;
  publicKey: KeyObject;
  privateKey: KeyObject;
}

interface KeyRow {
  serial: number;
  public_jwk: JWK & { kid: string };
  sealed_key: string;
  signs_from: string;
}

/** Each app's signing keys. The first of a purpose is made on first use. */
@Injectable()
export class AppKeys {
  private readonly sets = new LRUCache<string, Promise<AppKey[]>>({ max: 10_000, ttl: CACHE_MS });
  private readonly opened = new LRUCache<string, AppKey>({ max: 10_000 });
  private readonly readKeys: (appId: string, purpose: KeyPurpose) => Promise<KeyRow[]>;

  constructor(
    private readonly database: Database,
    private readonly keyring: Keyring,
  ) {
    // Batched, because a forged token with an unknown key id makes a read before any rate limit.
    this.readKeys = database.sharedRead(
      `SELECT n, found.* FROM unnest($1::text[], $2::text[]) WITH ORDINALITY AS wanted (app, use, n),
       LATERAL (SELECT serial, public_jwk, sealed_key, signs_from FROM keys.app_keys
                WHERE app_id = app AND purpose = use OFFSET 0) found`,
    );
  }

  async signing(appId: string, purpose: KeyPurpose): Promise<AppKey> {
    const keys = await this.cached(appId, purpose);
    return (keys.findLast(({ signsFrom }) => signsFrom.getTime() <= Date.now()) ??
      keys[0]) as AppKey;
  }

  /** An id that is not cached may be of a key that another replica has just made. */
  async find(appId: string, purpose: KeyPurpose, id: unknown): Promise<AppKey | undefined> {
    const among = (keys: AppKey[]): AppKey | undefined => keys.find((key) => key.id === id);
    return among(await this.cached(appId, purpose)) ?? among(await this.published(appId, purpose));
  }

  /** As stored now, oldest first: those that have signed live tokens, and the one that will sign. */
  published(appId: string, purpose: KeyPurpose): Promise<AppKey[]> {
    const name = `${appId}/${purpose}`;
    const keys = this.load(appId, purpose);
    this.sets.set(name, keys);
    keys.catch(() => this.sets.delete(name));
    return keys;
  }

  /** Publishes a new key that signs after a delay. With `revoke`, it replaces all others at once. */
  async rotate(
    appId: string,
    purpose: KeyPurpose,
    delaySeconds: number,
    revoke: boolean,
    alongside: (sql: Sql) => Promise<void>,
  ): Promise<AppKey[]> {
    const keys = await this.published(appId, purpose);
    if (keys.length >= MAX_KEYS && !revoke) {
      throw new ApiError('conflict', `An app has at most ${MAX_KEYS} live keys of a purpose.`);
    }
    const serial = (keys.at(-1)?.serial ?? 0) + 1;
    const signsFrom = new Date(Date.now() + (revoke ? 0 : delaySeconds * 1000));
    await this.database.transaction(async (sql) => {
      if (!(await this.insert(sql, appId, purpose, serial, signsFrom))) {
        throw new ApiError('conflict', 'Another rotation has just run.');
      }
      await sql.query(
        'DELETE FROM keys.app_keys WHERE app_id = $1 AND purpose = $2 AND serial < $3',
        [...[appId, purpose, revoke ? serial : keys[0]?.serial]],
      );
      await alongside(sql);
    });
    return this.published(appId, purpose);
  }

  private cached(appId: string, purpose: KeyPurpose): Promise<AppKey[]> {
    return this.sets.get(`${appId}/${purpose}`) ?? this.published(appId, purpose);
  }

  private async load(appId: string, purpose: KeyPurpose): Promise<AppKey[]> {
    const rows = (await this.readKeys(appId, purpose)).toSorted((a, b) => a.serial - b.serial);
    if (rows.length === 0) {
      // Of replicas that race, one key is kept and all read it back.
      await this.insert(this.database, appId, purpose, 1, new Date());
      return this.load(appId, purpose);
    }
    const oldestNeeded = rows.findLastIndex(
      ({ signs_from }) => Date.parse(signs_from) < Date.now() - OUTLIVE_MS,
    );
    return rows
      .slice(Math.max(oldestNeeded, 0))
      .map((row) => this.open(`${appId}/${purpose}`, row));
  }

  private open(owner: string, { serial, public_jwk, sealed_key, signs_from }: KeyRow): AppKey {
    const known = this.opened.get(sealed_key);
    if (known) return known;
    const der = this.keyring.unseal('app key', owner, sealed_key);
    const privateKey = createPrivateKey({ key: der, format: 'der', type: 'pkcs8' });
    const parts = { publicJwk: public_jwk, privateKey, publicKey: createPublicKey(privateKey) };
    const key = { id: public_jwk.kid, serial, signsFrom: new Date(signs_from), ...parts };
    this.opened.set(sealed_key, key);
    return key;
  }

  private async insert(
    sql: Sql,
    appId: string,
    purpose: KeyPurpose,
    serial: number,
    signsFrom: Date,
  ): Promise<boolean> {
    const generate = promisify(generateKeyPair);
    const [alg, pair] =
      purpose === 'webhook'
        ? ['PS256', await generate('rsa', { modulusLength: 2048 })]
        : ['ES256', await generate('ec', { namedCurve: 'P-256' })];
    const jwk = pair.publicKey.export({ format: 'jwk' }) as JWK;
    const publicJwk = { ...jwk, kid: await calculateJwkThumbprint(jwk), alg, use: 'sig' };
    const der = pair.privateKey.export({ format: 'der', type: 'pkcs8' });
    const sealedKey = this.keyring.seal('app key', `${appId}/${purpose}`, der);
    const inserted = await sql.query(
      'INSERT INTO keys.app_keys VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT DO NOTHING RETURNING 1',
      [appId, purpose, serial, JSON.stringify(publicJwk), sealedKey, signsFrom],
    );
    return inserted.length > 0;
  }
}
