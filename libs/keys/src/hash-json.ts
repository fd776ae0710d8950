import canonicalize from 'canonicalize';
import { sha256 } from './seal.js';

/** SHA-256 of a value's canonical JSON (RFC 8785), as base64url. */
export function hashJson(value: object): string {
  return sha256(canonicalize(value) ?? '').toString('base64url');
}
