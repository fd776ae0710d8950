import { createRequire } from 'node:module';

const NAMES = createRequire(import.meta.url)('aaguids') as Record<string, string>;

/** For display only: it is whatever model the authenticator claims to be. */
export function authenticatorName(aaguid: string): string {
  return NAMES[aaguid] ?? '';
}
