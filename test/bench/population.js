import { TypeID } from 'typeid-js';
import { Authenticator, sha256 } from '../support/authenticator.ts';

// Making a million key pairs would take longer than the measurement, so users share 1,000.
const keys = Array.from({ length: 1000 }, () => new Authenticator());
const coseKeys = keys.map(({ coseKey }) => coseKey);

/** User number `n`, the same for every contestant. Ids are scattered, as real ones are in an index. */
export function userAt(n) {
  const hash = sha256(`user ${n}`);
  const id = TypeID.fromUUIDBytes('usr', hash.subarray(0, 16)).toString();
  const passkey = Object.create(keys[n % keys.length]);
  Object.assign(passkey, {
    id: hash.toString('base64url'),
    userHandle: Buffer.from(id).toString('base64url'),
  });
  return { id, passkey, email: `user${n}@example.com`, publicKey: coseKeys[n % keys.length] };
}

/** Gives each client users of its own, so that no two sign in as one user at once. */
export function randomUser(population, client, clients) {
  return userAt(Math.floor((Math.random() * population) / clients) * clients + client);
}
