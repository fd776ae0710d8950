import { copyFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { Database } from '#libs/database';
import { feedHead } from '#libs/event-store';
import { Keyring } from '#libs/keys';
import { Vault } from '#libs/personal-data';
import { activityOf } from '#test/activity';
import { archivedEventsIn, archiveFilesIn } from '#test/archive-files';
import { Authenticator } from '#test/authenticator';
import { claimsOf, ok } from '#test/http';
import {
  createDatabase,
  launch,
  newFolder,
  newSecrets,
  runKeyloom,
  spawnKeyloom,
} from '#test/launch';
import { subscribe } from '#test/receiver';
import { entry, TestApp, TRANSFER } from '#test/test-app';
import { eventually, race } from '#test/waiting';
import { ArchiveFolder } from '../../apps/cli/src/archive/archive-folder.js';
import { archiveHistory } from '../../apps/cli/src/archive/archive-history.js';
import { verifyArchive } from '../../apps/cli/src/archive/verify-archive.js';
import {
  FEED_MODELS,
  READ_MODELS,
  rebuildFeedModel,
  rebuildReadModel,
} from '../../apps/projection/src/projection.module.js';

let keyloom, database, env, folder;

beforeAll(async () => {
  env = { ...newSecrets(), DATABASE_URL: await createDatabase() };
  keyloom = await launch(['start'], { ...env, NODE_ENV: 'production', RATE_LIMITS: 'off' });
  database = new Database(env.DATABASE_URL, 4);
  folder = join(newFolder(), 'archive');
}, 300_000);
afterAll(() => Promise.all([keyloom.stop(), database.close()]));

const sql = (text, values) => database.query(text, values);
const newApp = (options) => TestApp.create({ target: keyloom.target, ...options });
const command = (...more) => ['archive', '--older-than', '0s', '--to', folder, ...more];
const archivedOf = (app) => archivedEventsIn(folder).filter(({ app_id }) => app_id === app.id);
const idsOf = (events) => events.map(({ id }) => id).sort();
const storedOf = (app) => sql('SELECT id FROM event_log.events WHERE app_id = $1', [app.id]);
const signOut = ({ app, refreshToken }) =>
  ok(app.front('POST', 'revoke', undefined, { 'x-refresh-token': refreshToken }));

function archive(changes) {
  return archiveHistory(database, {
    ...{ olderThanMs: 0, folder: new ArchiveFolder(folder), isDryRun: false },
    readers: { services: ['sessions', 'ceremonies', 'projection', 'webhooks'], ignored: [] },
    ...{ waitMs: 60_000, batchSize: 20, report: () => {} },
    ...changes,
  });
}

/** A user whose `count` sessions are over, as are all uses of their passkey but the last. */
async function withHistory(app, count = 3) {
  const user = await app.enrol();
  const ended = [];
  while (ended.length < count) ended.push(await app.signInWithPasskey(user.passkey));
  for (const session of ended) await signOut(session);
  return { ...user, ended };
}

test('the command moves what is finished and old enough, and a dry run only counts it', async () => {
  const app = await newApp();
  const { userId, ended } = await withHistory(app);
  await app.tryPasskey(new Authenticator());
  await activityOf(app, userId, 'user.session.revoked', 3);
  const before = idsOf(await storedOf(app));

  const dry = await runKeyloom(command('--dry-run'), env);
  expect(dry).toMatchObject({ status: 0, stdout: expect.stringMatching(/^Would archive \d+ /) });
  expect(readdirSync(join(folder, '..'))).toEqual([]);
  expect((await archive({ olderThanMs: 3_600_000 })).files).toBe(0);
  expect(idsOf(await storedOf(app))).toEqual(before);

  await archive({ isDryRun: true });
  const { status, stdout } = await runKeyloom(command(), env);
  expect([status, stdout]).toEqual([0, expect.stringMatching(/^Archived 9 events to 1 files/)]);
  const archived = archivedOf(app);
  expect(archived.map(({ type }) => type).sort()).toEqual([
    'user.passkey.assertion_failed',
    ...Array(2).fill('user.passkey.used'),
    ...Array(3).fill('user.session.created'),
    ...Array(3).fill('user.session.revoked'),
  ]);
  expect(idsOf([...archived, ...(await storedOf(app))])).toEqual(before);
  // It was stored packed.
  expect(archived.find(({ stream_id }) => stream_id === ended[0].id)).toMatchObject({
    ...{ stream_type: 'session', version: 1, schema_version: 1 },
    data: { user_id: userId, session_id: ended[0].id, login_method: 'passkey' },
  });

  await activityOf(app, userId, 'user.session.revoked', 0);
  await activityOf(app, userId, 'user.passkey.used', 1);
  const emptiedRuns = `SELECT FROM event_log.feed run
    WHERE position < (SELECT max(position) FROM event_log.feed) AND NOT EXISTS (
      SELECT FROM event_log.events WHERE sequence BETWEEN run.sequence AND run.sequence + length - 1)`;
  expect(await sql(emptiedRuns)).toEqual([]);
  expect(await runKeyloom(['archive', 'verify', folder], {})).toMatchObject({
    status: 0,
    stdout: 'Verified 9 events in 1 files.\n',
  });
}, 240_000);

test('what is alive keeps working without any snapshot, and what is dead stays dead', async () => {
  const app = await newApp({
    entries: [entry(TRANSFER), entry('kept', { grant_mode: 'session-bound' })],
  });
  const { session, passkey, userId, ended } = await withHistory(app, 12);
  const spare = new Authenticator();
  await ok((await app.signIn(userId)).register(spare));
  const approver = await app.signInWithPasskey(spare);
  const approval = await approver.approve(TRANSFER, passkey);
  await approver.refresh(approval);
  await signOut(approver);
  await session.stepUp('kept', passkey);
  await session.stepUp(TRANSFER, passkey);
  const redeem = () =>
    app.manage('POST', 'grants/redeem', { access_token: session.accessToken, scope: TRANSFER });
  await ok(redeem());
  const revoked = await app.signInWithPasskey(passkey);
  await ok(app.manage('DELETE', `users/${userId}/sessions/${revoked.id}`));

  const read = () =>
    Promise.all([
      ok(app.manage('GET', `approvals/${claimsOf(approval).challenge_id}`)),
      ok(app.manage('GET', 'audit?limit=100')),
      ok(app.manage('GET', `users/${userId}/sessions`)),
      ok(app.manage('GET', `users/${userId}/passkeys`)),
    ]);
  await archive({ isDryRun: true });
  const [before, head] = [await read(), await feedHead(database)];
  await archive();
  await sql('DELETE FROM event_log.snapshots WHERE app_id = $1', [app.id]);

  const streams = archivedOf(app).map(({ stream_id }) => stream_id);
  expect(streams).toEqual(expect.arrayContaining([approver.id, revoked.id, userId]));
  expect(await read()).toEqual(before);
  expect(await feedHead(database)).toBe(head);
  expect(await redeem()).toBeRefused(409, 'token_reused');
  expect((await session.refresh()).scope.split(' ')).toContain('kept');
  for (const dead of [ended[0], approver, revoked]) {
    expect((await dead.tryRefresh()).status).toBe(401);
    expect((await dead.call('GET', 'me/passkeys')).status).toBe(401);
  }
  await app.signInWithPasskey(spare);
  await app.signInWithPasskey(passkey);
});

test('a counter that has not risen is still refused', async () => {
  const app = await newApp();
  const { passkey } = await app.enrol();
  for (const signCount of [5, 6, 7]) await ok(app.tryPasskey(passkey, { signCount }));
  await archive();
  await sql('DELETE FROM event_log.snapshots WHERE app_id = $1', [app.id]);
  expect(archivedOf(app).map(({ data }) => data.sign_count)).toEqual([5, 6]);
  expect((await app.tryPasskey(passkey, { signCount: 7 })).status).toBe(401);
  await ok(app.tryPasskey(passkey, { signCount: 8 }));
});

test('an expired session goes with its snapshot', async () => {
  const app = await newApp();
  const { session, passkey } = await app.enrol();
  for (let count = 0; count < 9; count++) await session.stepUp(TRANSFER, passkey);
  const snapshots = () => sql('SELECT FROM event_log.snapshots WHERE stream_id = $1', [session.id]);
  expect(await snapshots()).toHaveLength(1);
  await sql(
    `UPDATE sessions.refresh_state SET expires_at = now() - interval '10 minutes' WHERE session_id = $1`,
    [session.id],
  );
  await archive();
  expect(archivedOf(app).filter(({ stream_id }) => stream_id === session.id)).toHaveLength(10);
  expect(await snapshots()).toEqual([]);
  expect((await session.call('GET', 'me/passkeys')).status).toBe(401);
});

test('has_passkey and insights rebuild to the same answers, also while archives run', async () => {
  const app = await newApp();
  const { passkey } = await withHistory(app, 6);
  await app.tryPasskey(new Authenticator());
  await ok(app.tryPasskey(passkey));
  const read = () =>
    Promise.all([
      ok(app.manage('GET', 'insights')).then((all) => ({
        ...all,
        days: all.days.filter((day) => Object.keys(day.sign_ins).length > 0),
      })),
      sql('SELECT * FROM projection.has_passkey WHERE app_id = $1', [app.id]),
    ]);
  await archive({ isDryRun: true });
  const before = await read();
  const rebuildInsights = () => rebuildFeedModel(database, FEED_MODELS.get('insights'), Boolean);

  await Promise.all([archive({ batchSize: 3 }), rebuildInsights(), archive({ batchSize: 3 })]);
  expect(await read()).toEqual(before);
  await sql('DELETE FROM projection.insight_counts');
  await sql('DELETE FROM projection.has_passkey');
  await rebuildInsights();
  await rebuildReadModel(database, READ_MODELS.get('has_passkey'), Boolean);
  expect(await read()).toEqual(before);
  expect(archivedOf(app)).toHaveLength(19);
});

test('personal values stay sealed in the files, under the key that erasing the user destroys', async () => {
  const app = await newApp();
  const userId = await app.createUser();
  await signOut(await app.finalize(await app.loginToken(userId), { 'user-agent': 'Telltale/1.0' }));
  await archive();
  const [created] = archivedOf(app);
  expect(JSON.stringify(archivedOf(app))).not.toMatch(/Telltale|127\.0\.0\.1|::1/);

  const keyring = await Keyring.open(database, [env.MASTER_KEY]);
  const cipher = () => new Vault(database, keyring).find(app.id, userId);
  expect((await cipher()).open(created.data.personal).user_agent).toBe('Telltale/1.0');
  await ok(app.manage('DELETE', `users/${userId}`));
  expect(await cipher()).toBeUndefined();
});

test('an event stays for as long as its webhook delivery can be replayed', async () => {
  const app = await newApp();
  const receiver = await subscribe(app, ['user.session.created']);
  await signOut(await app.signIn());
  const [{ id }] = await receiver.settledAs(['succeeded']);
  expect((await archive()).kept.deliveries).toBe(2);
  await ok(receiver.manage('POST', `/deliveries/${id}/replay`));
  const [first, second] = await receiver.received(2);
  expect(second).toEqual(first);

  await sql('DELETE FROM webhooks.deliveries WHERE id = $1', [id]);
  await archive();
  expect(archivedOf(app)).toHaveLength(2);
});

describe('nothing is lost or archived twice', () => {
  async function expectWhole(app, before, count) {
    expect(idsOf([...archivedOf(app), ...(await storedOf(app))])).toEqual(before);
    expect(archivedOf(app)).toHaveLength(count);
    expect((await verifyArchive(new ArchiveFolder(folder))).problems).toEqual([]);
  }

  test('when it is killed between writing a file and dropping its events', async () => {
    const app = await newApp();
    await withHistory(app);
    const [before, files] = [idsOf(await storedOf(app)), archiveFilesIn(folder).length];
    await archive({ isDryRun: true });
    const blocker = await database.connectAlone();
    await blocker.query('SET idle_in_transaction_session_timeout = 0; BEGIN');
    await blocker.query('SELECT FROM event_log.events WHERE app_id = $1 FOR SHARE', [app.id]);
    const { child } = spawnKeyloom(command(), env);
    await eventually(() => expect(archiveFilesIn(folder)).toHaveLength(files + 1), 180_000);
    process.kill(await child.pid, 'SIGKILL');
    await child.exited;
    await blocker.end();
    expect(idsOf(await storedOf(app))).toEqual(before);
    await archive();
    await expectWhole(app, before, 8);
  }, 240_000);

  /** Runs an archive that meets a lock after writing its file, and calls `meanwhile` before the lock ends. */
  async function archivePastLock(app, meanwhile = () => {}) {
    await archive({ isDryRun: true });
    const blocker = await database.connectAlone();
    await blocker.query('SET idle_in_transaction_session_timeout = 0; BEGIN');
    await blocker.query('SELECT FROM event_log.events WHERE app_id = $1 FOR KEY SHARE', [app.id]);
    const attempts = new Set();
    const blocking = eventually(async () => {
      const waiting = await sql(
        'SELECT xact_start FROM pg_stat_activity WHERE $1 = ANY(pg_blocking_pids(pid))',
        [blocker.processID],
      );
      for (const { xact_start } of waiting) attempts.add(xact_start.getTime());
      expect(attempts.size).toBeGreaterThan(1);
    })
      .then(meanwhile)
      .finally(() => blocker.end());
    const [, result] = await Promise.all([archive({ batchSize: 5000 }), blocking]);
    return result;
  }

  test('when it meets a lock, gives way and tries again', async () => {
    const app = await newApp();
    await withHistory(app);
    const before = idsOf(await storedOf(app));
    await archivePastLock(app);
    await expectWhole(app, before, 8);
  });

  test('when a restored backup names a finished file as pending', async () => {
    const app = await newApp();
    await withHistory(app);
    const before = idsOf(await storedOf(app));
    const [{ name }] = await archivePastLock(app, () =>
      sql('SELECT name FROM event_log.pending_archive_files'),
    );
    await sql('INSERT INTO event_log.pending_archive_files VALUES ($1)', [name]);
    await archive();
    await expectWhole(app, before, 8);
  });

  test('when it stops before and after each of its writes in turn', async () => {
    const app = await newApp();
    await withHistory(app);
    const before = idsOf(await storedOf(app));
    let [stopAt, isDone] = [0, false];
    while (!isDone) {
      let stepsLeft = stopAt++;
      const step = () => (stepsLeft-- === 0 ? Promise.reject(new Error('stopped')) : undefined);
      const failing = new (class extends ArchiveFolder {
        async write(name, content) {
          await step();
          await super.write(name, content);
          await step();
        }
      })(folder);
      isDone = await archive({ folder: failing, batchSize: 10 }).catch((error) => {
        if (error.message !== 'stopped') throw error;
      });
      expect([...new Set(idsOf([...archivedOf(app), ...(await storedOf(app))]))]).toEqual(before);
    }
    expect(stopAt).toBeGreaterThan(4);
    await expectWhole(app, before, 8);
  });

  test('when two run at once under traffic, all of which succeeds', async () => {
    const app = await newApp();
    let isBusy = true;
    const traffic = race(4, () => withHistory(app, 10)).finally(() => (isBusy = false));
    const archiving = race(2, async () => {
      while (isBusy) await archive({ waitMs: 0, batchSize: 100 });
    });
    await Promise.all([traffic, archiving]);
    await archive();
    const ids = idsOf(archivedOf(app));
    expect(ids).toHaveLength(4 * 29);
    expect(new Set([...ids, ...idsOf(await storedOf(app))]).size).toBe(
      ids.length + (await storedOf(app)).length,
    );
  });
});

test('verify names a file that the manifest does not list', async () => {
  const copy = newFolder();
  const [name] = await new ArchiveFolder(folder).fileNames();
  copyFileSync(join(folder, name), join(copy, name));
  writeFileSync(join(copy, 'SHA256SUMS'), '');
  expect(await runKeyloom(['archive', 'verify', copy], {})).toMatchObject({
    status: 0,
    stderr: expect.stringContaining(`${name}: it is not in SHA256SUMS`),
  });
});

test('a failure that the command did not expect is printed', async () => {
  await sql('ALTER TABLE event_log.pending_archive_files RENAME TO hidden');
  try {
    expect(await runKeyloom(command(), env)).toMatchObject({
      status: 1,
      stdout: '',
      stderr: expect.stringMatching(/^keyloom: .*pending_archive_files" does not exist/),
    });
  } finally {
    await sql('ALTER TABLE event_log.hidden RENAME TO pending_archive_files');
  }
});

test('a scheduled run fails if a reader holds it back, and names the reader', async () => {
  await withHistory(await newApp(), 1);
  await sql(`INSERT INTO event_log.checkpoints VALUES ('relay', 0)`);
  try {
    expect(await runKeyloom(command('--fail-if-held-back'), env)).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('Held back by relay'),
    });
  } finally {
    await sql(`DELETE FROM event_log.checkpoints WHERE reader = 'relay'`);
  }
});
