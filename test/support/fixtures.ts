import { createPrivateKey } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { Authenticator } from './authenticator.js';
import { createDatabase, query } from './launch.js';

/** A copy of the database of a stored format, with the settings that open it. */
export async function restoreFixture(name) {
  const fixture = JSON.parse(readFileSync(`test/fixtures/${name}.json`, 'utf8'));
  const env = { ...fixture.secrets, DATABASE_URL: await createDatabase() };
  await query(env.DATABASE_URL, readFileSync(`test/fixtures/${name}.sql`, 'utf8'));
  return { fixture, env };
}

export const savePasskey = ({ id, userHandle, keys }) => ({
  id,
  userHandle,
  jwk: keys.privateKey.export({ format: 'jwk' }),
});

export const loadPasskey = ({ jwk, ...rest }) =>
  Object.assign(new Authenticator(), rest, {
    keys: { privateKey: createPrivateKey({ key: jwk, format: 'jwk' }) },
  });
