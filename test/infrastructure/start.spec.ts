import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from '@jest/globals';
import { send } from '#test/http';
import { createDatabase, freePort, launch, newFolder, newSecrets, runKeyloom } from '#test/launch';
import { defaultTarget } from '#test/target';
import { logSoFar } from '#test/log';
import { TestApp } from '#test/test-app';
import { eventually } from '#test/waiting';

async function expectOneLine(env, line, args = ['start']) {
  const base = { PORT: await freePort(), DATA_DIR: newFolder() };
  const { status, stdout, stderr } = await runKeyloom(args, { ...base, ...env });
  expect({ status, stdout, lines: stderr.trim().split('\n') }).toEqual({
    status: 1,
    stdout: '',
    lines: [expect.stringMatching(line)],
  });
}

test('data, keys and sessions survive Ctrl-C and kill -9, and PostgreSQL stops each time', async () => {
  let keyloom = await launch(['start'], {});
  const { env, key } = keyloom.target;
  const keyFile = join(env.DATA_DIR, 'management-api-key');
  const printed = (await logSoFar(keyloom)).join('\n');
  expect(printed).toContain(`cat ${keyFile}`);
  expect(printed).not.toContain(key);
  expect(statSync(keyFile).mode & 0o777).toBe(0o600);
  await expectOneLine({ DATA_DIR: env.DATA_DIR }, /another Keyloom is using DATA_DIR/);
  const app = await TestApp.create({ target: keyloom.target });

  for (const signal of ['SIGINT', 'SIGKILL']) {
    const { session, passkey } = await app.enrol();
    process.kill(await keyloom.child.pid, signal);
    await keyloom.child.exited;
    await eventually(() =>
      expect(existsSync(join(env.DATA_DIR, 'postgres/postmaster.pid'))).toBe(false),
    );
    keyloom = await launch(['start'], env);
    expect(await session.passkeys()).toHaveLength(1);
    expect((await session.refresh()).has_passkey).toBe(true);
    await app.signInWithPasskey(passkey);
  }
  await keyloom.stop();
}, 120_000);

describe('one clear line is all that is printed for', () => {
  test('a taken port', () =>
    expectOneLine({ PORT: defaultTarget().env.PORT }, /port \d+ is taken.* PORT/));

  test('a bad setting', () => expectOneLine({ PORT: 'eighty' }, /PORT must be a whole number/));

  test('production without secrets', () =>
    expectOneLine({ NODE_ENV: 'production' }, /API_KEY is required/));

  test('production with a weak secret', () =>
    expectOneLine(
      { NODE_ENV: 'production', ...newSecrets(), MASTER_KEY: 'changeme' },
      /MASTER_KEY is too weak/,
    ));

  test.each([
    [{ MASTER_KEY: 'abcdefghij'.repeat(4) }, /MASTER_KEY is too weak/],
    [{ MANAGEMENT_API_KEY_SECONDARY: 'short' }, /KEY_SECONDARY is too weak/],
    [{ RATE_LIMITS: 'requests=5' }, /RATE_LIMITS must be .*requests_per_client/],
  ])('production with %j', (env, line) =>
    expectOneLine({ NODE_ENV: 'production', ...newSecrets(), ...env }, line),
  );

  test('the wrong master key', () =>
    expectOneLine({ DATABASE_URL: defaultTarget().env.DATABASE_URL }, /MASTER_KEY is not the key/));

  test.each([
    ['sessions', { MASTER_KEY: '' }, /MASTER_KEY is required/],
    ['sessions', { PUBLIC_URL: '' }, /PUBLIC_URL is required/],
    ['ceremonies', {}, /RPC_PORT is required/],
    ['step-up', {}, /CEREMONIES_RPC is required/],
    ['config', { KAFKA_BROKERS: 'kafka' }, /KAFKA_BROKERS must be .* host:port/],
    ['config', { KAFKA_BROKERS: '127.0.0.1:1', KAFKA_SASL_USERNAME: 'a' }, /go together/],
  ])('serving %s with %j', (service, env, line) => {
    const { PORT, ...shared } = defaultTarget().env;
    return expectOneLine({ ...shared, PUBLIC_URL: 'http://localhost', ...env }, line, [
      'serve',
      service,
    ]);
  });

  test('a database that does not answer', async () => {
    const DATABASE_URL = `postgres://user:hunter2@127.0.0.1:${await freePort()}/keyloom`;
    await expectOneLine({ DATABASE_URL }, /^(?!.*hunter2).*DATABASE_URL.*ECONNREFUSED/);
  });
});

describe('the playground', () => {
  test('is off in production', async () => {
    const env = { ...newSecrets(), NODE_ENV: 'production', DATABASE_URL: await createDatabase() };
    const { target, stop } = await launch(['start'], env);
    expect(await send('GET', `${target.url}/`)).toBeRefused(404, 'not_found');
    expect(await send('POST', `${target.url}/playground/sign-in`)).toBeRefused(404, 'not_found');
    expect(await new TestApp(target, 'keyloom-playground').manage('GET', 'users')).toBeRefused(
      404,
      'not_found',
    );
    await stop();
  });

  test.each([{ host: 'rebound.example' }, { origin: 'https://evil.example' }])(
    'refuses %j',
    async (headers) => {
      const body = { email: 'a@example.com' };
      const answer = await send('POST', `${defaultTarget().url}/playground/sign-in`, {
        body,
        headers,
      });
      expect(answer).toBeRefused(404, 'not_found', /answers only at/);
    },
  );

  test('serves no file but its own', async () => {
    const answer = await send('GET', `${defaultTarget().url}/playground/assets/..%2Fsrc%2Fmain.js`);
    expect(answer).toBeRefused(404, 'not_found');
  });
});
