import { createPrivateKey, createPublicKey, generateKeyPair, type KeyObject } from 'node:crypto';
import { promisify } from 'node:util';
import { Injectable } from '@nestjs/common';
import { calculateJwkThumbprint, type JWK } from 'jose';
import { LRUCache } from 'lru-cache';
import { Database } from '#libs/database';
import { Keyring } from './keyring.js';

export type KeyPurpose = 'access' | 'challenge' | 'webhook';

export interface AppKey {
  id: string;
  publicJwk: JWK;
  publicKey: KeyObject;
  privateKey: KeyObject;
}

interface KeyRow {
  public_jwk: JWK & { kid: string };
  sealed_key: string;
}

/** Each app's signing keys, one per purpose, made on first use. */
@Injectable()
export class AppKeys {
  private readonly cache = new LRUCache<string, Promise<AppKey>>({ max: 10_000 });

  constructor(
    private readonly database: Database,
    private readonly keyring: Keyring,
  ) {}

  get(appId: string, purpose: KeyPurpose): Promise<AppKey> {
    const name = `${appId}/${purpose}`;
    let key = this.cache.get(name);
    if (!key) {
      key = this.load(appId, purpose);
      this.cache.set(name, key);
      key.catch(() => this.cache.delete(name));
    }
    return key;
  }

  private async load(appId: string, purpose: KeyPurpose): Promise<AppKey> {
    const [row] = await this.database.query<KeyRow>(
      'SELECT public_jwk, sealed_key FROM keys.app_keys WHERE app_id = $1 AND purpose = $2',
      [appId, purpose],
    );
    if (!row) return this.create(appId, purpose).then(() => this.load(appId, purpose));
    const der = this.keyring.unseal('app key', `${appId}/${purpose}`, row.sealed_key);
    const privateKey = createPrivateKey({ key: der, format: 'der', type: 'pkcs8' });
    const publicJwk = row.public_jwk;
    return { id: publicJwk.kid, publicJwk, privateKey, publicKey: createPublicKey(privateKey) };
  }

  private async create(appId: string, purpose: KeyPurpose): Promise<void> {
    const generate = promisify(generateKeyPair);
    const [alg, pair] =
      purpose === 'webhook'
        ? ['PS256', await generate('rsa', { modulusLength: 2048 })]
        : ['ES256', await generate('ec', { namedCurve: 'P-256' })];
    const jwk = pair.publicKey.export({ format: 'jwk' }) as JWK;
    const publicJwk = { ...jwk, kid: await calculateJwkThumbprint(jwk), alg, use: 'sig' };
    const der = pair.privateKey.export({ format: 'der', type: 'pkcs8' });
    const sealedKey = this.keyring.seal('app key', `${appId}/${purpose}`, der);
    // Of replicas that race, one key is kept and all read it back.
    await this.database.query(
      'INSERT INTO keys.app_keys VALUES ($1, $2, 1, $3, $4, $5) ON CONFLICT DO NOTHING',
      [appId, purpose, JSON.stringify(publicJwk), sealedKey, new Date()],
    );
  }
}
