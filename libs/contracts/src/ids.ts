import { randomInt } from 'node:crypto';
import { TypeID, typeidUnboxed } from 'typeid-js';

export type IdPrefix =
  | 'usr'
  | 'ses'
  | 'evt'
  | 'idn'
  | 'grt'
  | 'chl'
  | 'tok'
  | 'req'
  | 'web'
  | 'dlv'
  | 'cfg'
  | 'key'
  | 'ntc'
  | 'rcv';

/** The form of an app id. */
export const DNS_LABEL = /^[a-z0-9](?:[a-z0-9-]{0,61}[a-z0-9])?$/;

/** A new TypeID, which sorts by time. */
export function newId(prefix: IdPrefix): string {
  return typeidUnboxed(prefix);
}

/** When a TypeID was made, in Unix milliseconds. Its first six bytes hold that. */
export function timeOfId(id: string): number {
  return Buffer.from(TypeID.fromString(id).toUUIDBytes()).readUIntBE(0, 6);
}

/** A TypeID without a prefix, which is a DNS label. */
export function newAppId(): string {
  return typeidUnboxed();
}

/**
 * The `jti` of a token that is spent at every sign-in: the millisecond, and 36 random bits. It need only be
 * unique, since the token is signed, and at 15 characters it fills the space of its row exactly.
 */
export function newShortTokenId(): string {
  const random = randomInt(36 ** 7).toString(36);
  return Date.now().toString(36) + random.padStart(7, '0');
}

/** Whether a value has the form of a TypeID with this prefix. It need not exist. */
export function isId(prefix: IdPrefix, value: string): boolean {
  return value.startsWith(`${prefix}_`) && /^[0-7][0-9a-hjkmnp-tv-z]{25}$/.test(value.slice(4));
}
