import { beforeAll, expect, test } from '@jest/globals';
import { newId } from '#libs/contracts';
import { CommitSignal, EventStore, feedHead, readFeed, toCloudEvents } from '#libs/event-store';
import { passkeysStream } from '#libs/streams';
import { newPasskey } from '#test/given';
import { useDatabase } from '#test/storage';
import { race } from '#test/waiting';
import { register } from '../../apps/ceremonies/src/domain/passkeys.js';
import { projectionSchema } from '../../apps/projection/src/migrations/projection.schema.js';
import { READ_MODELS, rebuildReadModel } from '../../apps/projection/src/projection.module.js';

const storage = useDatabase([projectionSchema]);
// More than a page.
const users = Array.from({ length: 1100 }, () => newId('usr'));

/** Gives each user one more passkey, and does the consumer's work. */
async function registerAndConsume(ids) {
  const { database } = storage;
  const store = new EventStore(database, new CommitSignal(database));
  const start = await feedHead(database);
  await race(ids.length, (n) =>
    store.execute(
      passkeysStream,
      { appId: 'app', id: ids[n] },
      {
        decide: (state) =>
          register(state, newPasskey(newId('tok')), { userId: ids[n], sessionId: '', now: 1 }),
      },
    ),
  );
  const events = toCloudEvents((await readFeed(database, start, 5000)).events);
  for (const model of READ_MODELS.values()) await model.apply(database, events);
}

beforeAll(() => registerAndConsume(users));

const sql = (text, values) => storage.database.query(text, values);
const rowsOf = ({ table, key }) => sql(`SELECT * FROM ${table} ORDER BY ${key.join()}`);

test.each([
  ['has_passkey', 'version = 99, passkey_count = 7'],
  ['activity', "payload = '{}'"],
])('a rebuild of %s corrects wrong, missing and foreign rows', async (name, damage) => {
  const model = READ_MODELS.get(name);
  const before = await rowsOf(model);
  await sql(`UPDATE ${model.table} SET ${damage} WHERE user_id = ANY($1)`, [
    [users[0], users[1098]],
  ]);
  await sql(`DELETE FROM ${model.table} WHERE user_id = ANY($1)`, [[users[1], users[1099]]]);
  await sql(`UPDATE ${model.table} SET user_id = 'usr_zz' WHERE user_id = $1`, [users[2]]);
  await rebuildReadModel(storage.database, model, Boolean);
  expect(await rowsOf(model)).toEqual(before);
});

test('a rebuild loses nothing that happens meanwhile, and never takes a right row away', async () => {
  const model = READ_MODELS.get('has_passkey');
  const [damaged, newcomer] = [users[3], newId('usr')];
  const countOf = async (id) =>
    (await rowsOf(model)).find(({ user_id }) => user_id === id)?.passkey_count;
  await sql('UPDATE projection.has_passkey SET version = 99 WHERE user_id = $1', [damaged]);

  const traffic = [
    // During the replay, so that these rows are newer than the copy.
    () => registerAndConsume([users[4], newcomer]),
    // After the copy has caught up. The wrong version makes the consumer pass over this one.
    () => registerAndConsume([damaged]),
  ];
  const seen = [];
  const apply = async (session, events, into) => {
    if (traffic.length < 2) seen.push([await countOf(users[4]), await countOf(newcomer)].join());
    await traffic.shift()?.();
    await model.apply(session, events, into);
  };
  await rebuildReadModel(storage.database, { ...model, apply }, Boolean);
  expect(new Set(seen)).toEqual(new Set(['2,1']));
  expect([await countOf(users[4]), await countOf(newcomer), await countOf(damaged)]).toEqual([
    2, 1, 2,
  ]);
});

test('a rebuild that is cut short leaves the live table as it was, and no copy', async () => {
  const model = READ_MODELS.get('activity');
  const before = await rowsOf(model);
  const interrupt = () => {
    throw new Error('interrupted');
  };
  await expect(rebuildReadModel(storage.database, model, interrupt)).rejects.toThrow('interrupted');
  expect(await rowsOf(model)).toEqual(before);
  expect(await sql("SELECT FROM pg_class WHERE relname = 'activity'")).toHaveLength(1);
});
