import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Database } from '#libs/database';
import { readCheckpoint } from '#libs/event-store';
import { KafkaCluster } from '#libs/messaging';
import { readEnvironment } from '#libs/settings';
import { PUBLISHED_TYPES, topicOf } from '#libs/streams';
import { startLocalCluster } from '../../dist/apps/cli/src/cluster/local-cluster.js';
import { ORIGIN } from '../support/authenticator.ts';
import {
  createDatabase,
  freePort,
  launch,
  MAIN,
  newFolder,
  newSecrets,
  query,
} from '../support/launch.js';
import { headOf } from './feed-head.js';
import { httpClient } from './http.js';
import { check, claimsOf, CLIENTS, keepSession } from './load.js';
import { memoryMb } from './proc.js';
import { randomUser } from './population.js';
import { CONSUMERS, seedUsers } from './seed.js';
import { startServer } from './server.js';

const LOG_TO_FILE = join(import.meta.dirname, 'log-to-file.cjs');
const DRAIN_DEADLINE_MS = 300_000;

export const WITHOUT_LIMITS_AND_LOGS = { RATE_LIMITS: 'off', LOG_LEVEL: 'warn' };

export function managerOf({ PORT, MANAGEMENT_API_KEY }) {
  const call = httpClient(PORT);
  return (method, path, body) =>
    call(method, `/v2/session/apps${path}`, body, {
      authorization: `Bearer ${MANAGEMENT_API_KEY}`,
    });
}

/** Runs a `keyloom` command, and answers its time and its memory, second by second. */
export async function measureCommand(args, env, main = MAIN) {
  const started = performance.now();
  const child = spawn(process.execPath, [main, ...args], { env, stdio: 'ignore' });
  const memory = [];
  const sampling = setInterval(() => {
    try {
      memory.push(memoryMb(child.pid, 'VmRSS'));
    } catch {
      // It has just ended.
    }
  }, 1000);
  const [status] = await once(child, 'exit');
  clearInterval(sampling);
  check(status === 0, `keyloom ${args.join(' ')} failed`);
  return { seconds: (performance.now() - started) / 1000, memory };
}

/** A database with one app and its users, and the settings of a server behind a proxy. */
export async function prepareDatabase(population, main = MAIN) {
  const env = {
    PATH: process.env.PATH,
    NODE_ENV: 'production',
    ...newSecrets(),
    DATABASE_URL: await createDatabase(),
    PORT: String(await freePort()),
    TRUSTED_PROXIES: '127.0.0.1/32',
    OUTBOUND_ALLOW: '127.0.0.1/32',
  };
  const keyloom = await launch(['start'], env, main);
  const manage = managerOf(env);
  const { id: appId } = (await manage('POST', '', { name: 'Bench', id: process.env.APP_ID })).body
    .app;
  await manage('PUT', `/${appId}/config/passkey`, {
    rp_id: 'example.com',
    rp_name: 'Bench',
    allowed_origins: [ORIGIN],
    login_enabled: true,
  });
  await manage('PUT', `/${appId}/config/claims`, {
    mapping: { has_passkey: { $input: 'has_passkey', $type: 'bool' } },
  });
  await keyloom.stop();

  const database = new Database(env.DATABASE_URL, 2);
  const events = await seedUsers(database, env.MASTER_KEY, appId, population).finally(() =>
    database.close(),
  );
  await query(env.DATABASE_URL, 'VACUUM ANALYZE');
  const rebuild = await measureCommand(['rebuild', 'has_passkey'], env, main);
  await query(env.DATABASE_URL, 'VACUUM ANALYZE projection.has_passkey');
  await query(env.DATABASE_URL, 'CHECKPOINT');
  return { env, main, appId, population, rebuild: { events, ...rebuild } };
}

/** The environment of a server whose log goes to a file. */
function loggingToFile(env) {
  const { DATA_DIR = newFolder() } = env;
  return {
    ...env,
    DATA_DIR,
    BENCH_LOG_FILE: join(DATA_DIR, 'keyloom.log'),
    NODE_OPTIONS: `--require "${LOG_TO_FILE}" ${env.NODE_OPTIONS ?? ''}`,
  };
}

function contestant({ cleanup, postgresPid }, { env, appId, population }, pids, isDrained) {
  const call = httpClient(env.PORT);
  const base = `/apps/${appId}/v1/session`;
  const database = cleanup.adopt(new Database(env.DATABASE_URL, 1), (each) => each.close());
  const sessions = Array.from({ length: CLIENTS }, () => []);
  const post = (route, body, headers) => call('POST', `${base}/${route}`, body, headers);

  function keep(client, user, { body, headers }) {
    const { sub, has_passkey } = claimsOf(body.access_token);
    const token = headers['x-refresh-token'];
    check(sub === user.id && has_passkey === true && token, 'no session for this user');
    keepSession(sessions[client], { user, token });
  }

  return {
    ...{ env, appId, pids, postgresPid, database, sessions, post },
    /** `send` takes the place of `post`, for a measure that looks at each request. */
    async signIn(client, user = randomUser(population, client, CLIENTS), send = post) {
      const { passkey, browser } = user;
      const { public_key, login_token } = (await send('login/passkey/begin', {}, browser)).body;
      const answer = { login_token, assertion: passkey.get(public_key) };
      const finished = await send('login/passkey/finish', answer, browser);
      keep(client, user, await send('login/finalize', finished.body, browser));
    },
    async refresh(client, send = post) {
      const { user, token } = sessions[client].shift();
      const headers = { ...user.browser, 'x-refresh-token': token };
      keep(client, user, await send('refresh', undefined, headers));
    },
    async drain() {
      const head = await headOf(database);
      const hasPassed = async (reader) => (await readCheckpoint(database, reader)) >= head;
      for (
        const deadline = Date.now() + DRAIN_DEADLINE_MS;
        !(await isDrained(hasPassed));
        await sleep(10)
      ) {
        check(Date.now() < deadline, 'the consumers did not catch up');
      }
    },
  };
}

/** Keyloom with its defaults, except for those in `settings`. */
export async function startStandalone(stage, prepared, settings = {}) {
  const env = loggingToFile({
    ...prepared.env,
    NODE_OPTIONS: process.env.SERVER_NODE_OPTIONS,
    ...settings,
  });
  const server = await startServer(
    stage,
    { command: [process.execPath, prepared.main, 'start'], env },
    `http://127.0.0.1:${env.PORT}/readyz`,
  );
  const isDrained = async (hasPassed) =>
    (await Promise.all(CONSUMERS.map(hasPassed))).every(Boolean);
  return {
    ...contestant(stage, prepared, { standalone: await server.pid }, isDrained),
    logFile: env.BENCH_LOG_FILE,
    stop: () => server.stop(),
  };
}

export async function startCluster(stage, prepared) {
  const given = loggingToFile({ ...prepared.env, KAFKA_PORT: String(await freePort()) });
  const { variables, parts } = await startLocalCluster(given, stage.cleanup, (name, line) =>
    console.error(name, line),
  );
  const pids = {};
  for (const [name, part] of parts) pids[name] = await part.process.pid;

  const kafka = new KafkaCluster(readEnvironment(variables));
  await kafka.refreshTopics();
  const lagOf = (service) => kafka.lagOf(service, PUBLISHED_TYPES.map(topicOf));
  // The other two consumers read no topic that a sign-in writes to.
  const isDrained = async (hasPassed) =>
    (await hasPassed('relay')) &&
    (await Promise.all(['projection', 'webhooks'].map(lagOf))).every((lag) => lag === 0);
  return { ...contestant(stage, prepared, pids, isDrained), kafka, logFile: given.BENCH_LOG_FILE };
}
