import { readFileSync } from 'node:fs';
import { beforeAll, expect, test } from '@jest/globals';
import { newId } from '#libs/contracts';
import { createDatabase, query, runKeyloom } from '#test/launch';
import { dumpDatabase, insertEvents, withDatabase } from '#test/storage';

// Release 0.2.0 wrote it, with packed sign-ins.
const { appId, userId } = JSON.parse(readFileSync('test/fixtures/4.json', 'utf8'));
const LONG = Array.from({ length: 2000 }, (_, generation) => ({
  type: 'passkeys.generation.entered',
  data: { generation },
}));

let DATABASE_URL;
beforeAll(async () => {
  DATABASE_URL = await createDatabase();
  await query(DATABASE_URL, readFileSync('test/fixtures/4.sql', 'utf8'));
  await withDatabase(DATABASE_URL, (sql) =>
    insertEvents(sql, 'other', [['passkeys', userId, LONG]]),
  );
});

async function print(...args) {
  const { status, stdout, stderr } = await runKeyloom(['events', ...args], { DATABASE_URL });
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  return stdout
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));
}

test('a packed event is printed plain, its personal values stay sealed, and nothing is written', async () => {
  const before = await dumpDatabase(DATABASE_URL);
  const [{ id, stream_id, data }] = await query(
    DATABASE_URL,
    `SELECT * FROM event_log.events WHERE type = 'user.session.created' AND schema_version = 101 LIMIT 1`,
  );
  expect(await print('--id', id)).toMatchObject([
    {
      ...{ id, app_id: appId, type: 'user.session.created', schema_version: 1, actor: null },
      data: { session_id: stream_id, user_id: data[0], personal: data[1], generation: 0 },
    },
  ]);
  expect(await dumpDatabase(DATABASE_URL)).toBe(before);
});

test("a stream is printed whole and in order, without another app's events", async () => {
  const events = await print('--app', 'other', '--stream', `passkeys/${userId}`);
  expect(events.map(({ type, data }) => ({ type, data }))).toEqual(LONG);
});

test.each([
  [[], 'give either --id, or both --app and --stream'],
  [['--app', appId], 'give either --id, or both --app and --stream'],
  [['--id', '42'], '--id must be an event id'],
  [['--app', 'No App', '--stream', 'user/x'], '--app must be the id of an app'],
  [['--app', appId, '--stream', userId], '--stream must be a type and an id'],
  [['--id', newId('evt')], 'the log has no such event'],
])('%j is refused in one line', async (args, problem) => {
  expect(await runKeyloom(['events', ...args], { DATABASE_URL })).toEqual({
    status: 1,
    stdout: '',
    stderr: expect.stringMatching(new RegExp(`^keyloom: ${problem}.*\n$`)),
  });
});

test('a database without a log is refused, not migrated', async () => {
  const env = { DATABASE_URL: await createDatabase() };
  const { stderr } = await runKeyloom(['events', '--id', newId('evt')], env);
  expect(stderr).toBe('keyloom: this database has no event log\n');
});
