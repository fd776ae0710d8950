// JavaScript, because Jest's global set-up and the tests both use it.
import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdtempSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { TetheredProcess } from '../../dist/libs/local/src/tethered-process.js';
import { waitUntil } from '../../dist/libs/local/src/wait-until.js';
import { findFreePort as freePort } from '../../dist/libs/runtime/src/ports.js';

export { freePort };

export const ROOT = new URL('../../', import.meta.url).pathname;
export const MAIN = join(ROOT, 'scripts/keyloom.mjs');

export const newFolder = () => mkdtempSync(join(process.env.TEST_FOLDER, 'data-'));

export const newTopicPrefix = () => `test-${randomBytes(4).toString('hex')}.`;

export function newSecrets() {
  const secret = () => randomBytes(32).toString('hex');
  return { MANAGEMENT_API_KEY: secret(), MASTER_KEY: secret() };
}

export async function query(url, text, values) {
  const client = new pg.Client(url);
  await client.connect();
  try {
    return (await client.query(text, values)).rows;
  } finally {
    await client.end();
  }
}

export async function createDatabase() {
  const url = new URL(process.env.TEST_POSTGRES_URL);
  const name = `test_${randomBytes(6).toString('hex')}`;
  await query(url.href, `CREATE DATABASE ${name}`);
  url.pathname = name;
  return url.href;
}

/** The suites start Keyloom many times, and a shared cache of compiled code makes each start cheaper. */
const inherited = () => ({
  PATH: process.env.PATH,
  NODE_COMPILE_CACHE: join(process.env.TEST_FOLDER, 'compile-cache'),
});

/** Runs the built `keyloom` command with only the settings that are given. */
export function spawnKeyloom(args, env, main = MAIN) {
  const output = [];
  const child = new TetheredProcess({
    command: [process.execPath, main, ...args],
    stopSignal: 'TERM',
    env: { ...inherited(), HOME: process.env.HOME, ...env },
    onLine: (line) => output.push(line),
  });
  return { child, output };
}

/** Runs a command to its end. */
export function runKeyloom(args, env, input) {
  return new Promise((resolve) => {
    const options = { env: { ...inherited(), ...env }, maxBuffer: 1 << 28 };
    const child = execFile(process.execPath, [MAIN, ...args], options, (error, stdout, stderr) =>
      resolve({ status: error?.code ?? 0, stdout, stderr }),
    );
    child.stdin.end(input);
  });
}

export async function launch(args, given, main = MAIN) {
  const usual = {
    PORT: String(await freePort()),
    DATA_DIR: newFolder(),
    OUTBOUND_ALLOW: '127.0.0.1/32',
  };
  const env = { ...usual, ...given };
  const { child, output } = spawnKeyloom(args, env, main);
  const isReady = () => output.some((line) => /is ready/.test(line) && !line.includes(' | '));
  await waitUntil(async () => child.hasExited || isReady(), 600_000);
  if (!isReady()) {
    await child.stop();
    throw new Error(`keyloom ${args.join(' ')} did not start:\n${output.join('\n')}`);
  }
  const keptKey = () => readFileSync(join(env.DATA_DIR, 'management-api-key'), 'utf8').trim();
  const key = env.MANAGEMENT_API_KEY ?? (env.SERVICE_KEY ? undefined : keptKey());
  const target = { url: `http://localhost:${env.PORT}`, key, env };
  return { target, output, child, stop: () => child.stop() };
}
