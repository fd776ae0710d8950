import { once } from 'node:events';
import { createServer } from 'node:net';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import pg from 'pg';
import { SMTPServer } from 'smtp-server';
import { activityOf } from '#test/activity';
import { Authenticator } from '#test/authenticator';
import { ok } from '#test/http';
import { createDatabase, launch, newSecrets, query, runKeyloom } from '#test/launch';
import { logSoFar } from '#test/log';
import { readMetric } from '#test/metrics';
import { makeNoticesDue, noticesSettled, openNoticeInbox } from '#test/notices';
import { HANG } from '#test/receiver';
import { dumpDatabase } from '#test/storage';
import { email, TestApp } from '#test/test-app';
import { eventually } from '#test/waiting';

let env, keyloom;
beforeAll(async () => {
  keyloom = await launch(['start'], { ...newSecrets(), DATABASE_URL: await createDatabase() });
  ({ env } = keyloom.target);
});
afterAll(() => keyloom.stop());

const sql = (text, values) => query(env.DATABASE_URL, text, values);
const newApp = () => TestApp.create({ target: keyloom.target });
const metric = (name) => readMetric(keyloom.target, `keyloom_notice${name}`);
const down = () => ({ status: 503 });
const failuresOf = async (app, userId, count) =>
  (await activityOf(app, userId, 'user.notice.failed', count)).map(({ payload }) => payload);

async function setUp(options) {
  const app = await newApp();
  return { app, inbox: await openNoticeInbox(app, options) };
}

/** Runs `work` while the consumer can queue nothing. */
async function whileLagging(work) {
  const holder = new pg.Client(env.DATABASE_URL);
  await holder.connect();
  await holder.query('BEGIN; LOCK TABLE notices.seen_events IN EXCLUSIVE MODE');
  return work().finally(() => holder.end());
}

/** Has the consumer of a new process read the log from its start. */
async function restartFromTheBeginning() {
  await keyloom.stop();
  await sql(`DELETE FROM event_log.checkpoints WHERE reader = 'notices'`);
  keyloom = await launch(['start'], env);
}

describe('nothing is sent', () => {
  test('for an import, also of passkeys into an existing user', async () => {
    const [source, { app, inbox }] = await Promise.all([newApp(), setUp()]);
    const identifiers = [email(), email()];
    await source.enrol();
    await ok(
      (await source.signIn(await source.createUser({ identifiers, external_id: '7' }))).register(
        new Authenticator(),
      ),
    );
    const existing = await app.createUser({ identifiers, external_id: '7' });
    const { stdout } = await runKeyloom(['export', '-', '--app', source.id], env);
    const withoutIds = stdout.replace(/"id":"usr_\w+",/g, '');
    const imported = await runKeyloom(['import', '-', '--app', app.id], env, withoutIds);
    expect(imported).toMatchObject({ status: 0 });
    expect((await ok(app.manage('GET', 'users'))).users).toHaveLength(2);
    await activityOf(app, existing, 'user.passkey.registered', 1);
    await noticesSettled(app);
    expect(inbox.requests).toEqual([]);
  });

  test('for what came before a kind was switched on, or again for a rebuild or a second reading', async () => {
    const [app, silent] = await Promise.all([newApp(), newApp()]);
    await Promise.all([app.enrol(), silent.enrol()]);
    const inbox = await openNoticeInbox(app, { send: ['locked_down'] });
    await app.enrol();
    await app.configure('notices', {});
    const { userId } = await app.enrol();
    await noticesSettled(app);

    expect(await runKeyloom(['rebuild', 'activity'], env)).toMatchObject({ status: 0 });
    await sql('DELETE FROM notices.messages');
    await restartFromTheBeginning();
    await noticesSettled(app);
    expect(inbox.notices().map(({ user_id }) => user_id)).toEqual([userId]);
    await activityOf(app, userId, 'user.notice.delivered', 1);
    const ofSilent = `SELECT FROM event_log.events WHERE app_id = $1
      AND (stream_type = 'notice' OR id IN (SELECT event_id FROM notices.seen_events))`;
    expect(await sql(ofSilent, [silent.id])).toEqual([]);
  });

  test.each([
    ['its user is erased', (app, userId) => ok(app.manage('DELETE', `users/${userId}`))],
    [
      'notices are switched off, though they are switched on again',
      async (app) => {
        await ok(app.manage('DELETE', 'config/notices'));
        await app.configure('notices', {});
      },
    ],
  ])('of a waiting notice once %s', async (_, withdraw) => {
    const { app } = await setUp({ respond: down });
    const address = email();
    const session = await app.signIn(await app.createUser({ identifiers: [address] }));
    await ok(session.register(new Authenticator(), undefined, { nickname: 'Private key name' }));
    await failuresOf(app, session.userId, 1);
    await withdraw(app, session.userId);
    await makeNoticesDue(app);

    const [, last] = await failuresOf(app, session.userId, 2);
    expect(last).toMatchObject({ reason: 'withdrawn', will_retry: false });
    expect(await dumpDatabase(env.DATABASE_URL)).not.toMatch(
      new RegExp(`${address.value}|Private key name`),
    );
  });
});

describe('a consumer that lags', () => {
  const told = (inbox) =>
    inbox
      .notices()
      .map(({ notice, to, url }) => `${notice} ${to}${url ? ' with a link' : ''}`)
      .sort();

  async function theft(afterwards) {
    const { app, inbox } = await setUp();
    const handOver = (address) =>
      ok(
        app.manage('POST', 'hand_overs', {
          external_id: '7',
          email: address,
          email_verified: true,
        }),
      );
    await whileLagging(async () => {
      const session = await app.finalize((await handOver('own@example.com')).challenge_token);
      await ok(session.register(new Authenticator()));
      await afterwards({ app, handOver, userId: session.userId });
    });
    await noticesSettled(app);
    return told(inbox);
  }

  test('tells the address that a thief has replaced since, and not the thief, of the passkey', async () => {
    expect(await theft(({ handOver }) => handOver('thief@example.com'))).toEqual([
      'address_changed own@example.com with a link',
      'address_changed thief@example.com with a link',
      'passkey_added own@example.com',
    ]);
  });

  test('sends nothing to an address that a lockdown has removed since', async () => {
    const thiefs = email('thief@example.com');
    const notices = await theft(async ({ app, userId }) => {
      await ok(app.manage('POST', `users/${userId}/identifiers`, thiefs));
      await ok(app.manage('POST', `users/${userId}/lockdown`, { remove_identifiers: [thiefs] }));
    });
    expect(notices).toEqual([
      'address_changed own@example.com with a link',
      'locked_down own@example.com',
      'passkey_added own@example.com with a link',
    ]);
  });
});

test('a notice that was on its way when the process was killed goes out again, with the same link', async () => {
  const { app, inbox } = await setUp({ respond: () => HANG });
  const { userId } = await app.enrol();
  const first = await inbox.notice();
  await keyloom.child.kill();
  inbox.respond = () => {};
  await makeNoticesDue(app);
  keyloom = await launch(['start'], env);
  await activityOf(app, userId, 'user.notice.delivered', 1);
  expect(inbox.notices().at(-1)).toEqual(first);
  expect(inbox.notices().length).toBeGreaterThan(1);
});

test("a silent mail server delays no other app's notice, shows in the metrics, and is given up in the end", async () => {
  const FAILED = '_deliveries_total{channel="email",outcome="failed"}';
  const before = [await metric(FAILED), await metric('s_given_up_total')];
  expect(await metric('_deliveries_total{channel="sms",outcome="refused"}')).toBe(0);

  const sockets = [];
  const server = createServer((socket) => sockets.push(socket)).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const [stuck, healthy] = await Promise.all([setUp(), setUp()]);
  const smtp_url = `smtp://127.0.0.1:${server.address().port}`;
  await stuck.app.configure('delivery', { email: { smtp_url, from: 'bank@example.com' } });
  const { userId } = await stuck.app.enrol();
  await eventually(() => expect(sockets).not.toEqual([]));
  await healthy.app.enrol();
  await healthy.inbox.notice();
  expect(await metric('_oldest_waiting_seconds')).toBeGreaterThan(0);

  server.close();
  for (const socket of sockets) socket.destroy();
  await failuresOf(stuck.app, userId, 1);
  await makeNoticesDue(stuck.app, 3);
  expect(await failuresOf(stuck.app, userId, 2)).toMatchObject([
    { reason: 'unavailable', will_retry: true },
    { reason: 'unavailable', will_retry: false },
  ]);
  expect(await metric(FAILED)).toBeGreaterThanOrEqual(before[0] + 2);
  expect(await metric('s_given_up_total')).toBe(before[1] + 1);
  await eventually(async () => expect(await metric('_oldest_waiting_seconds')).toBe(0));
  const log = (await logSoFar(keyloom)).join('\n');
  expect(log).toMatch(/notice delivery failed[^]*a notice was given up/);
  expect(log).not.toMatch(/@example\.com|not-me#/);
});

test('a notice waits for a full mailbox, which counts as one refusal and as no stuck notice', async () => {
  const REFUSED = '_deliveries_total{channel="email",outcome="refused"}';
  const before = await metric(REFUSED);
  let isFull = true;
  const full = Object.assign(new Error('4.2.2 Mailbox full'), { responseCode: 452 });
  const server = new SMTPServer({
    disabledCommands: ['STARTTLS', 'AUTH'],
    disableReverseLookup: true,
    hideENHANCEDSTATUSCODES: true,
    onRcptTo: (_address, _session, done) => done(isFull ? full : undefined),
  });
  await using cleanup = new AsyncDisposableStack();
  cleanup.defer(() => new Promise((closed) => server.close(closed)));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { app } = await setUp();
  const smtp_url = `smtp://127.0.0.1:${server.server.address().port}`;
  await app.configure('delivery', { email: { smtp_url, from: 'bank@example.com' } });

  const { userId } = await app.enrol();
  expect(await failuresOf(app, userId, 1)).toMatchObject([{ reason: 'refused', will_retry: true }]);
  await makeNoticesDue(app, 1);
  const RETRIED =
    'SELECT 1 FROM notices.messages WHERE app_id = $1 AND tries > 1 AND NOT is_sending';
  await eventually(async () => expect(await sql(RETRIED, [app.id])).toHaveLength(1));
  expect(await metric('_oldest_waiting_seconds')).toBe(0);

  isFull = false;
  await makeNoticesDue(app);
  await activityOf(app, userId, 'user.notice.delivered', 1);
  expect(await metric(REFUSED)).toBe(before + 1);
});
