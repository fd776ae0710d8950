import { readFileSync } from 'node:fs';
import { expect, test } from '@jest/globals';
import pg from 'pg';
import { PUBLISHED_TYPES } from '#libs/streams';
import { ok } from '#test/http';
import { createDatabase, launch, newSecrets, query, runKeyloom } from '#test/launch';
import { TestApp } from '#test/test-app';
import { eventually, race } from '#test/waiting';

const SIGN_IN_TYPES = ['user.passkey.used', 'user.session.created'];

/** The `schema_version` of each of the app's two latest sign-in events. */
async function lastVersions(app) {
  const rows = await query(
    app.target.env.DATABASE_URL,
    `SELECT schema_version FROM event_log.events WHERE app_id = $1 AND type = ANY($2)
     ORDER BY sequence DESC LIMIT 2`,
    [app.id, SIGN_IN_TYPES],
  );
  return rows.map(({ schema_version }) => schema_version);
}

function indexesOf({ DATABASE_URL }) {
  const text = `SELECT indexdef FROM pg_indexes WHERE tablename IN ('events', 'refresh_state') ORDER BY 1`;
  return query(DATABASE_URL, text);
}

async function readWholeActivity(app, userId, limit) {
  const ids = [];
  for (let cursor = ''; cursor !== null;) {
    const page = await ok(
      app.manage('GET', `users/${userId}/activity?limit=${limit}&cursor=${cursor}`),
    );
    ids.push(...page.events.map(({ id }) => id));
    cursor = page.next_cursor;
  }
  return ids;
}

async function expectWholeActivity(app, userId) {
  const logged = await query(
    app.target.env.DATABASE_URL,
    `SELECT id FROM event_log.events WHERE app_id = $1 AND type = ANY($3)
       AND $2 IN (stream_id, data->>'user_id', data->>0) ORDER BY id COLLATE "C" DESC`,
    [app.id, userId, PUBLISHED_TYPES],
  );
  const ids = logged.map(({ id }) => id);
  await eventually(async () => expect(await readWholeActivity(app, userId, 100)).toEqual(ids));
  expect(await readWholeActivity(app, userId, 7)).toEqual(ids);
}

test("a new database packs sign-ins, and a user's activity still has each of them once", async () => {
  const app = await TestApp.create();
  const [ada, bob] = [await app.enrol(), await app.enrol()];
  for (let n = 0; n < 60; n++) await app.signInWithPasskey((n % 10 ? ada : bob).passkey);
  expect(await lastVersions(app)).toEqual([101, 101]);
  for (const { userId } of [ada, bob]) await expectWholeActivity(app, userId);
  const rows = 'SELECT FROM projection.activity WHERE app_id = $1 AND type = ANY($2)';
  expect(await query(app.target.env.DATABASE_URL, rows, [app.id, SIGN_IN_TYPES])).toEqual([]);
});

test('a database of release 0.1.0 keeps the activity whole, before and after it is made compact under traffic', async () => {
  const { secrets } = JSON.parse(readFileSync('test/fixtures/1.json', 'utf8'));
  const env = { ...secrets, DATABASE_URL: await createDatabase() };
  await query(env.DATABASE_URL, readFileSync('test/fixtures/1.sql', 'utf8'));
  const keyloom = await launch(['start'], env);
  try {
    const app = await TestApp.create({ target: keyloom.target });
    const { passkey, userId, session } = await app.enrol();
    expect(await runKeyloom(['compact'], env)).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('--yes'),
    });
    await app.signInWithPasskey(passkey);
    expect(await lastVersions(app)).toEqual([101, 101]);
    await expectWholeActivity(app, userId);

    // An open write keeps the first build going until the second command has met it.
    const writer = new pg.Client(env.DATABASE_URL);
    await writer.connect();
    await writer.query(
      'BEGIN; LOCK sessions.refresh_state, event_log.events IN ROW EXCLUSIVE MODE',
    );
    const compacting = race(2, () => runKeyloom(['compact', '--yes'], env));
    await eventually(async () => {
      const builders = `SELECT FROM pg_stat_activity WHERE datname = current_database()
        AND pid <> pg_backend_pid() AND query ~ 'INDEX CONCURRENTLY|advisory_lock.*hashtext\\('`;
      expect(await query(env.DATABASE_URL, builders)).toHaveLength(2);
    }, 120_000).finally(() => writer.end());
    expect(await compacting).toMatchObject([{ status: 0 }, { status: 0 }]);
    await app.signInWithPasskey(passkey);
    await session.refresh();
    expect(await indexesOf(env)).toEqual(await indexesOf((await TestApp.create()).target.env));
    await expectWholeActivity(app, userId);
    expect((await runKeyloom(['rebuild', 'activity'], env)).status).toBe(0);
    await expectWholeActivity(app, userId);
  } finally {
    await keyloom.stop();
  }
});

test('`keyloom compact` adds the index that an already compact database lacks', async () => {
  const env = { ...newSecrets(), DATABASE_URL: await createDatabase() };
  expect((await runKeyloom(['migrate'], env)).status).toBe(0);
  const indexes = await indexesOf(env);
  await query(
    env.DATABASE_URL,
    `DROP INDEX sessions.refresh_state_user_id_session_id_idx;
     CREATE INDEX ON sessions.refresh_state (app_id, user_id, session_id)`,
  );
  expect(await indexesOf(env)).not.toEqual(indexes);
  expect((await runKeyloom(['compact'], env)).stdout).toBe('Storage is already compact.\n');
  expect(await indexesOf(env)).toEqual(indexes);
});
