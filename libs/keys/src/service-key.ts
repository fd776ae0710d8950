import {
  createPrivateKey,
  createPublicKey,
  createSecretKey,
  generateKeyPairSync,
  type KeyObject,
} from 'node:crypto';
import { CompactEncrypt, compactDecrypt } from 'jose';
import type { Sql } from '#libs/database';
import { StartupError } from '#libs/runtime';
import type { KeyName } from './key-names.js';
import { STATE_COLUMNS, type StateRow, toKeyState } from './key-state.js';
import type { HeldKeys } from './root-key.js';

// `SERVICE_KEY` is the private half of a key pair, and the database has only the public half. So the
// owner can give a service new keys without its secret, and no root key ever opens that secret.

const HEADER = { alg: 'ECDH-ES', enc: 'A256GCM' };

/** The keys of each generation by name, as base64url, oldest generation first. */
type Bundle = Partial<Record<KeyName, string>>[];

/** An X25519 private key, as base64url of PKCS #8. */
export function newServiceKey(): string {
  const { privateKey } = generateKeyPairSync('x25519');
  return privateKey.export({ format: 'der', type: 'pkcs8' }).toString('base64url');
}

/** The public half, as SPKI. Throws a `StartupError` for anything but a `SERVICE_KEY`. */
export function publicHalfOf(serviceKey: string): Buffer {
  return createPublicKey(privateHalfOf(serviceKey)).export({ format: 'der', type: 'spki' });
}

/** The named keys of every generation, as a JWE that only that service opens. */
export function wrapKeys(held: HeldKeys, names: KeyName[], publicHalf: Buffer): Promise<string> {
  const bundle: Bundle = Array.from({ length: held.newest }, (_, index) =>
    Object.fromEntries(
      names.map((name) => [
        name,
        held
          .derive(name, index + 1)
          ?.export()
          .toString('base64url'),
      ]),
    ),
  );
  return new CompactEncrypt(Buffer.from(JSON.stringify(bundle)))
    .setProtectedHeader(HEADER)
    .encrypt(createPublicKey({ key: publicHalf, format: 'der', type: 'spki' }));
}

/** Reads the keys that were wrapped for a service. Throws a `StartupError` if it cannot open them. */
export async function readServiceKeys(
  sql: Sql,
  service: string,
  serviceKey: string,
): Promise<HeldKeys> {
  const privateHalf = privateHalfOf(serviceKey);
  const [row] = await sql.query<StateRow & { wrapped_keys: string }>(
    `SELECT ${STATE_COLUMNS.join()}, wrapped_keys FROM keys.root_keys, keys.services
     WHERE id = 1 AND service = $1`,
    [service],
  );
  if (!row)
    throw new StartupError(`this database has no keys for ${service}; run keyloom provision`);
  const { plaintext } = await compactDecrypt(row.wrapped_keys, privateHalf, {
    keyManagementAlgorithms: [HEADER.alg],
    contentEncryptionAlgorithms: [HEADER.enc],
  }).catch(() => {
    throw new StartupError(
      `SERVICE_KEY does not open the keys of ${service}; it is another service's, or has been replaced`,
    );
  });
  const bundle = JSON.parse(Buffer.from(plaintext).toString()) as Bundle;
  const derive = (name: KeyName, generation: number): KeyObject | undefined => {
    const key = bundle[generation - 1]?.[name];
    return key === undefined ? undefined : createSecretKey(key, 'base64url');
  };
  return { ...toKeyState(row), derive };
}

function privateHalfOf(serviceKey: string): KeyObject {
  try {
    const der = Buffer.from(serviceKey, 'base64url');
    return createPrivateKey({ key: der, format: 'der', type: 'pkcs8' });
  } catch {
    throw new StartupError('SERVICE_KEY is not a key that `keyloom provision` made');
  }
}
