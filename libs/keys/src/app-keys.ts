import { createPrivateKey, createPublicKey, generateKeyPair, type KeyObject } from 'node:crypto';
import { promisify } from 'node:util';
import { Injectable } from '@nestjs/common';
import { calculateJwkThumbprint, type JWK } from 'jose';
import { LRUCache } from 'lru-cache';
import { ApiError, LIMITS } from '#libs/contracts';
import { Database, type Sql } from '#libs/database';
import { generationOf, Keyring } from './keyring.js';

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
  sealedKey: string;
}

interface KeySet {
  /** Oldest first. */
  keys: AppKey[];
  nextSerial: number;
}

interface KeyRow {
  serial: number;
  public_jwk: JWK & { kid: string };
  sealed_key: string;
  signs_from: string;
}

/** Each app's signing keys. The first of a purpose is made when it is first to sign or be published. */
@Injectable()
export class AppKeys {
  private readonly sets = new LRUCache<string, Promise<KeySet>>({ max: 10_000, ttl: CACHE_MS });
  private readonly privateKeys = new LRUCache<string, KeyObject>({ max: 10_000 });
  private readonly publicKeys = new LRUCache<string, KeyObject>({ max: 10_000 });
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

  /** The key that signs now. Only a service that signs for this purpose can open it. */
  async signing(
    appId: string,
    purpose: KeyPurpose,
  ): Promise<{ id: string; privateKey: KeyObject }> {
    const { keys: cached } = await this.cached(appId, purpose);
    const keys = cached.length > 0 ? cached : await this.published(appId, purpose);
    const { id, sealedKey } = (keys.findLast(
      ({ signsFrom }) => signsFrom.getTime() <= Date.now(),
    ) ?? keys[0]) as AppKey;
    let privateKey = this.privateKeys.get(sealedKey);
    if (!privateKey) {
      const der = this.keyring.unseal(`${purpose} key`, `${appId}/${purpose}`, sealedKey);
      privateKey = createPrivateKey({ key: der, format: 'der', type: 'pkcs8' });
      this.privateKeys.set(sealedKey, privateKey);
    }
    return { id, privateKey };
  }

  /** The public key with this id. It opens no secret and makes no key, so any service may ask. */
  async verifying(appId: string, purpose: KeyPurpose, id: unknown): Promise<KeyObject | undefined> {
    const among = ({ keys }: KeySet): AppKey | undefined => keys.find((key) => key.id === id);
    // An id that is not cached may be of a key that another replica has just made.
    const key = among(await this.cached(appId, purpose)) ?? among(await this.read(appId, purpose));
    if (!key) return undefined;
    const name = `${appId}/${purpose}/${key.id}`;
    let publicKey = this.publicKeys.get(name);
    if (!publicKey) {
      publicKey = createPublicKey({ key: key.publicJwk, format: 'jwk' });
      this.publicKeys.set(name, publicKey);
    }
    return publicKey;
  }

  /** As stored now, oldest first: those that have signed live tokens, and the one that will sign. */
  async published(appId: string, purpose: KeyPurpose): Promise<AppKey[]> {
    const { keys, nextSerial } = await this.read(appId, purpose);
    if (keys.length > 0) return keys;
    // Of replicas that race, one key is kept and all read it back.
    await this.insert(this.database, appId, purpose, nextSerial, new Date());
    return this.published(appId, purpose);
  }

  /** Publishes a new key that signs after a delay. With `revoke`, it replaces all others at once. */
  async rotate(
    appId: string,
    purpose: KeyPurpose,
    delaySeconds: number,
    revoke: boolean,
    alongside: (sql: Sql) => Promise<void>,
  ): Promise<AppKey[]> {
    await this.published(appId, purpose);
    const { keys, nextSerial: serial } = await this.cached(appId, purpose);
    if (keys.length >= MAX_KEYS && !revoke) {
      throw new ApiError('conflict', `An app has at most ${MAX_KEYS} live keys of a purpose.`);
    }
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

  private async cached(appId: string, purpose: KeyPurpose): Promise<KeySet> {
    await this.keyring.confirm();
    return this.sets.get(this.cacheName(appId, purpose)) ?? this.read(appId, purpose);
  }

  private async read(appId: string, purpose: KeyPurpose): Promise<KeySet> {
    await this.keyring.confirm();
    const name = this.cacheName(appId, purpose);
    const set = this.load(appId, purpose);
    this.sets.set(name, set);
    set.catch(() => this.sets.delete(name));
    return set;
  }

  /** No cached key outlasts the root key that sealed it. */
  private cacheName(appId: string, purpose: KeyPurpose): string {
    return `${this.keyring.state.revision}/${appId}/${purpose}`;
  }

  private async load(appId: string, purpose: KeyPurpose): Promise<KeySet> {
    const rows = (await this.readKeys(appId, purpose)).toSorted((a, b) => a.serial - b.serial);
    const keys = rows
      // A replica that had yet to hear of a rotation may have made one under the old root key.
      .filter(({ sealed_key }) => generationOf(sealed_key) >= this.keyring.state.active)
      .map(toAppKey);
    const oldestNeeded = keys.findLastIndex(
      ({ signsFrom }) => signsFrom.getTime() < Date.now() - OUTLIVE_MS,
    );
    return {
      keys: keys.slice(Math.max(oldestNeeded, 0)),
      nextSerial: (rows.at(-1)?.serial ?? 0) + 1,
    };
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
    const sealedKey = this.keyring.seal(`${purpose} key`, `${appId}/${purpose}`, der);
    const inserted = await sql.query(
      'INSERT INTO keys.app_keys VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT DO NOTHING RETURNING 1',
      [appId, purpose, serial, JSON.stringify(publicJwk), sealedKey, signsFrom],
    );
    return inserted.length > 0;
  }
}

function toAppKey({ serial, public_jwk, sealed_key, signs_from }: KeyRow): AppKey {
  const signsFrom = new Date(signs_from);
  return { id: public_jwk.kid, serial, signsFrom, publicJwk: public_jwk, sealedKey: sealed_key };
}
