import { afterAll, beforeAll, expect, jest, test } from '@jest/globals';
import { newId } from '#libs/contracts';
import { batchedQuery } from '#libs/database';
import { CommitSignal, EventStore, replayFeed } from '#libs/event-store';
import {
  discardDeadLetters,
  listDeadLetters,
  messagingSchema,
  requestRetry,
} from '#libs/messaging';
import { passkeysStream } from '#libs/streams';
import { newPasskey } from '#test/given';
import { countRowsRead } from '#test/rows-read';
import { useDatabase } from '#test/storage';
import { register } from '../../apps/ceremonies/src/domain/passkeys.js';
import { projectionSchema } from '../../apps/projection/src/migrations/projection.schema.js';
import { READ_MODELS, rebuildReadModel } from '../../apps/projection/src/projection.module.js';
import { sessionsSchema } from '../../apps/sessions/src/migrations/sessions.schema.js';
import { UserDirectory } from '../../apps/sessions/src/users/user-directory.js';

const storage = useDatabase([projectionSchema, sessionsSchema, messagingSchema]);
const PLANNING = `current_setting('enable_seqscan') || ' ' || current_setting('plan_cache_mode')`;
const [NORMAL, PINNED] = ['on auto', 'off force_generic_plan'];
const key = { appId: 'app', id: newId('usr') };

let connection, store;
beforeAll(async () => {
  connection = storage.database.withOneConnection();
  store = new EventStore(connection, new CommitSignal(storage.database));
  const passkey = newPasskey('key');
  for (const id of [key.id, newId('usr')]) {
    await store.execute(
      passkeysStream,
      { ...key, id },
      {
        decide: (state) => register(state, passkey, { userId: id, sessionId: '', now: 1 }),
      },
    );
  }
  await connection.query("INSERT INTO sessions.users VALUES ('app', 'a'), ('app', 'b')");
  await replayFeed(connection, async () => {}, Boolean);
  // PostgreSQL now knows that the tables are tiny, and reads them whole wherever it is free to.
  await connection.query('ANALYZE');
});
afterAll(() => connection.close());

const planning = async (sql, plan) => (await sql.query(`SELECT ${PLANNING} AS is`, [], plan))[0].is;

/** How the statements of `work` that name `table` ask to be planned. */
async function plansOf(table, work) {
  const query = jest.spyOn(connection, 'query');
  await work();
  const plans = query.mock.calls
    .filter(([text]) => text.includes(table))
    .map(([, , plan = 'normal']) => plan);
  query.mockRestore();
  return new Set(plans);
}

test('a pinned plan ends with its statement, also inside a transaction', async () => {
  const alternate = async (sql) => [await planning(sql, 'pinned'), await planning(sql)];
  expect(await alternate(connection)).toEqual([PINNED, NORMAL]);
  expect(await connection.transaction(alternate)).toEqual([PINNED, NORMAL]);
  await expect(connection.query('SELECT 1 / 0', [], 'pinned')).rejects.toThrow('by zero');
  expect((await connection.pool.query(`SELECT ${PLANNING} AS is`)).rows).toEqual([{ is: NORMAL }]);
});

test('the hot path is planned once, and on indexes', async () => {
  const load = () => store.load(passkeysStream, key);
  expect((await countRowsRead(connection, 'events', load)).read).toBe(1);
  const text = 'SELECT n FROM unnest($1::text[]) WITH ORDINALITY AS wanted (id, n)';
  const read = batchedQuery(connection, text);
  for (const id of ['a', 'b', 'c']) await read(id);
  const uses =
    'SELECT generic_plans, custom_plans FROM pg_prepared_statements WHERE statement = $1';
  expect(await connection.query(uses, [text])).toEqual([{ generic_plans: '3', custom_plans: '0' }]);
});

test('a list is planned normally', async () => {
  const list = async () =>
    expect(await new UserDirectory(connection).list('app', '', 10)).toEqual(['a', 'b']);
  expect(await plansOf('users', list)).toEqual(new Set(['normal']));
});

test('a rebuild is planned normally', async () => {
  const replay = () => replayFeed(connection, async () => {}, Boolean);
  expect(await plansOf('event_log.events', replay)).toEqual(new Set(['normal']));

  await connection.pool.query(`
    CREATE TABLE seen (planning text);
    CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS $$
      BEGIN INSERT INTO seen SELECT ${PLANNING}; RETURN NEW; END $$;
    CREATE TRIGGER note BEFORE INSERT ON projection.has_passkey FOR EACH ROW EXECUTE FUNCTION note()`);
  await rebuildReadModel(connection, READ_MODELS.get('has_passkey'), Boolean);
  expect(await connection.query('SELECT DISTINCT * FROM seen')).toEqual([{ planning: NORMAL }]);
});

test('dead letters are listed across pages, cut short, marked and discarded', async () => {
  await connection.query(
    `INSERT INTO messaging.dead_letters (consumer, topic, digest, value, error)
     SELECT 'webhooks', 'topic', n::text::bytea, repeat('x', 5000)::bytea, 'bad' FROM generate_series(1, 120) n`,
  );
  expect(await requestRetry(connection, ['1', '999'])).toEqual(['1']);
  expect(await discardDeadLetters(connection, ['2', '999'])).toEqual(['2']);
  const letters = await Array.fromAsync(listDeadLetters(connection));
  expect(letters).toHaveLength(119);
  expect(letters[0]).toEqual({
    ...{ id: '1', consumer: 'webhooks', topic: 'topic', error: 'bad', retry_wanted: true },
    failed_at: expect.any(Date),
    value: 'x'.repeat(4096),
  });
  expect(letters[1]).toMatchObject({ id: '3', retry_wanted: false });
  expect(await discardDeadLetters(connection, null)).toHaveLength(119);
});
