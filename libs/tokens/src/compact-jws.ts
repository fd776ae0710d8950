import { createHmac, type KeyObject, sign, timingSafeEqual } from 'node:crypto';
import { derToJose } from 'ecdsa-sig-formatter';
import type { JsonObject } from '#libs/contracts';

// jose works through Web Crypto, where the trip to a worker thread costs more than the signature.

function encode(part: JsonObject): string {
  return Buffer.from(JSON.stringify(part)).toString('base64url');
}

const HS256_HEADER = encode({ alg: 'HS256', typ: 'JWT' });

export function signEs256(claims: JsonObject, kid: string, key: KeyObject): string {
  const signed = `${encode({ alg: 'ES256', typ: 'JWT', kid })}.${encode(claims)}`;
  // Node 24 takes over twice as long if it is given options, such as the encoding that a JWS needs.
  return `${signed}.${derToJose(sign('sha256', Buffer.from(signed), key), 'ES256')}`;
}

export function signHs256(claims: JsonObject, key: KeyObject): string {
  return withMac(encode(claims), key);
}

/** The payload of a token that `signHs256` made. Nothing of any other text is parsed. */
export function verifyHs256(token: string, key: KeyObject): Buffer | undefined {
  const payload = token.split('.', 2)[1] ?? '';
  const [given, expected] = [Buffer.from(token), Buffer.from(withMac(payload, key))];
  const isOwn = given.length === expected.length && timingSafeEqual(given, expected);
  return isOwn ? Buffer.from(payload, 'base64url') : undefined;
}

function withMac(payload: string, key: KeyObject): string {
  const signed = `${HS256_HEADER}.${payload}`;
  return `${signed}.${createHmac('sha256', key).update(signed).digest('base64url')}`;
}
