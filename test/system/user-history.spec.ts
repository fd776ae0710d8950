import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { newId } from '#libs/contracts';
import { readUserHistory, requireKnownHistory } from '#libs/event-store';
import { appendFutureEvent } from '#test/future-events';
import { ok } from '#test/http';
import { createDatabase, launch, newSecrets, query, runKeyloom } from '#test/launch';
import { countRowsRead } from '#test/rows-read';
import { insertEvents, useDatabase } from '#test/storage';
import { TestApp } from '#test/test-app';

const storage = useDatabase();
const USER = { appId: 'app', id: newId('usr') };
const times = (length, make) => Array.from({ length }, (_, index) => make(index));
const FIRST_EVENTS = { session: 'user.session.created', challenge: 'challenge.opened' };

/** The first stream is longer than a page, and there are more streams than fit on one. */
function streamsOf(type, user_id, count) {
  return times(count, (index) => [
    type,
    newId('evt'),
    [
      { type: FIRST_EVENTS[type], data: { user_id } },
      ...times(index === 0 ? 450 : index % 2, () => ({ type: 'user.stepup.granted', data: {} })),
    ],
  ]);
}

let connection;
beforeAll(() => void (connection = storage.database.withOneConnection()));
afterAll(() => connection.close());

test.each(['session', 'challenge'])(
  "a user's %s streams are read whole and in pages, without reading the whole log",
  async (type) => {
    const own = streamsOf(type, USER.id, 3000);
    await insertEvents(connection, 'app', streamsOf(type, newId('usr'), 3000));
    await insertEvents(connection, 'app', own);
    await insertEvents(connection, 'other', streamsOf(type, USER.id, 1));
    await insertEvents(connection, 'app', streamsOf(type, newId('usr'), 3000));
    await connection.query('ANALYZE');

    const { result: pages, read } = await countRowsRead(connection, 'events', async () => {
      await requireKnownHistory(connection, USER, ['challenge']);
      return Array.fromAsync(readUserHistory(connection, USER, type));
    });
    const expected = own.flatMap(([, id, events]) => events.map((_, index) => [id, index + 1]));
    expect(pages.flat().map(({ streamId, version }) => [streamId, version])).toEqual(expected);
    expect(Math.max(...pages.map(({ length }) => length))).toBe(200);
    expect(read).toBeLessThan(2 * expected.length);
  },
);

test('the index takes an event that holds a NUL', async () => {
  await connection.query(
    `INSERT INTO event_log.events (id, stream_type, app_id, stream_id, version, type, schema_version, data, occurred_at)
     VALUES ('e', 'redemption', 'app', 'g', 1, 'grant.redeemed', 1, $1, now())`,
    [JSON.stringify({ scope: '\0', user_id: USER.id })],
  );
  const pages = await Array.fromAsync(readUserHistory(connection, USER, 'redemption'));
  expect(pages.flat()).toMatchObject([{ data: { scope: '\0' } }]);
});

test('an export waits for the index of a large log, and never leaves out what it cannot read', async () => {
  await using cleanup = new AsyncDisposableStack();
  const env = { ...newSecrets(), DATABASE_URL: await createDatabase() };
  const { target } = cleanup.adopt(await launch(['start'], env), (it) => it.stop());
  const app = await TestApp.create({ target });
  const { userId, session } = await app.enrol();
  const tryExport = () => app.manage('GET', `users/${userId}/export`);

  await query(env.DATABASE_URL, 'DROP INDEX event_log.records_by_user');
  expect((await ok(tryExport())).passkey_grants).toHaveLength(1);
  await query(env.DATABASE_URL, 'ALTER TABLE event_log.events ALTER sequence RESTART WITH 200000');
  await app.createUser();
  const refusal = await tryExport();
  expect(refusal).toBeRefused(409, 'conflict');
  expect(refusal.body.message).toContain('keyloom compact');
  expect((await runKeyloom(['doctor'], target.env)).stdout).toMatch(/WARN +indexes: .*compact/);
  expect((await runKeyloom(['compact'], env)).status).toBe(0);
  expect((await ok(tryExport())).passkey_grants).toHaveLength(1);

  const future = { type: 'user.future', data: { user_id: userId } };
  await appendFutureEvent(app, { ...future, stream: 'session', streamId: session.id });
  await expect(tryExport()).rejects.toThrow(/aborted|socket hang up/);
  await appendFutureEvent(app, { ...future, stream: 'future', streamId: 'f' });
  expect(await tryExport()).toBeRefused(503, 'unavailable');
});
