import { randomUUID } from 'node:crypto';
import { Authenticator } from './authenticator.js';

/** A passkey that another system registered, and the record by which it is imported. */
export function legacyPasskey({ handle = randomUUID(), encoding = 'base64url', ...options } = {}) {
  const passkey = new Authenticator(options);
  passkey.userHandle = Buffer.from(handle).toString('base64url');
  const record = {
    credential_id: Buffer.from(passkey.id, 'base64url').toString(encoding),
    public_key: passkey.coseKey.toString(encoding),
    user_handle: Buffer.from(handle).toString(encoding),
  };
  return { passkey, record };
}
