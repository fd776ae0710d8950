import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { TetheredProcess, waitUntil } from '#libs/local';
import { ORIGIN } from '../support/authenticator.ts';
import { createDatabase, freePort, query } from '../support/launch.js';
import { check, CLIENTS, httpClient } from './load.js';
import { randomUser, userAt } from './population.js';

const FOLDER = new URL('peer', import.meta.url).pathname;

async function seed(url, population) {
  const users = Array.from({ length: population }, (_, n) => userAt(n));
  const column = (read) => users.map(read);
  await query(
    url,
    `WITH given AS (SELECT * FROM unnest($1::text[], $2::text[], $3::text[], $4::text[]) AS t (id, email, credential, key)),
       users AS (INSERT INTO "user" (id, name, email, "emailVerified", "createdAt", "updatedAt")
                 SELECT id, '', email, true, now(), now() FROM given)
     INSERT INTO passkey (id, "userId", "credentialID", "publicKey", counter, "deviceType", "backedUp")
     SELECT id, id, credential, key, 0, 'multiDevice', true FROM given`,
    [
      column(({ id }) => id),
      column(({ email }) => email),
      column(({ passkey }) => passkey.id),
      column(({ publicKey }) => publicKey.toString('base64')),
    ],
  );
  await query(url, 'ANALYZE');
}

export async function startPeer({ cleanup, postgresPid }, population) {
  if (!existsSync(`${FOLDER}/node_modules`))
    execFileSync('npm', ['ci', '--silent'], { cwd: FOLDER, stdio: ['ignore', 2, 2] });
  const [DATABASE_URL, PORT] = [await createDatabase(), await freePort()];
  const env = {
    NODE_ENV: 'production',
    DATABASE_URL,
    PORT,
    ORIGIN,
    SECRET: randomBytes(32).toString('hex'),
  };
  const server = new TetheredProcess({
    command: [process.execPath, 'server.js'],
    cwd: FOLDER,
    env,
    stopSignal: 'TERM',
  });
  cleanup.defer(() => server.stop());
  await waitUntil(async () => server.hasExited || server.lastLines.includes('ready'), 60_000);
  check(!server.hasExited, server.lastLines.join('\n'));
  await seed(DATABASE_URL, population);

  const call = httpClient(PORT);
  const cookiesOf = ({ headers }) =>
    [headers['set-cookie']]
      .flat()
      .map((cookie) => cookie.split(';')[0])
      .join('; ');
  async function signIn(client) {
    const { id, passkey } = randomUser(population, client, CLIENTS);
    const begun = await call('GET', '/api/auth/passkey/generate-authenticate-options');
    const headers = { origin: ORIGIN, cookie: cookiesOf(begun) };
    const finished = await call(
      'POST',
      '/api/auth/passkey/verify-authentication',
      { response: passkey.get(begun.body) },
      headers,
    );
    check(
      finished.body.session.userId === id && cookiesOf(finished).includes('session_token'),
      'no session for this user',
    );
  }
  return { signIn, postgresPid, pids: { peer: await server.pid }, drain: async () => {} };
}
