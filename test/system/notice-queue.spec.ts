import { afterAll, beforeAll, beforeEach, expect, test } from '@jest/globals';
import { newId } from '#libs/contracts';
import { prune } from '#libs/database';
import { countRowsRead } from '#test/rows-read';
import { useDatabase } from '#test/storage';
import { race } from '#test/waiting';
import { KEEP_FOR_DAYS, MAX_CAUSES } from '../../apps/notices/src/domain/schedule.js';
import { noticesSchema } from '../../apps/notices/src/migrations/notices.schema.js';
import {
  MAX_PER_LANE,
  MAX_PER_USER,
  NoticeQueue,
  PRUNED,
} from '../../apps/notices/src/queue/notice-queue.js';

const storage = useDatabase([noticesSchema]);
const sql = (text, values) => storage.database.query(text, values);
let queue;
let sequence = 0;
beforeAll(() => void (queue = new NoticeQueue(storage.database)));
beforeEach(() => sql('TRUNCATE notices.messages, notices.seen_events'));
afterAll(() => queue.onModuleDestroy());

const eventOf = (user_id, { type = 'user.passkey.registered', daysAgo = 0 } = {}) => ({
  ...{ id: newId('evt'), type, sequence: ++sequence, data: { user_id } },
  occurredAt: new Date(Date.now() - daysAgo * 86_400_000),
});
const to = (id, channel = 'email') => ({ identifierId: id, addressKey: id, channel });
const messages = () => sql('SELECT * FROM notices.messages ORDER BY id');
const pruneAll = () =>
  Promise.all(Object.entries(PRUNED).map((rule) => prune(storage.database, ...rule)));

test('an event is queued once, also by racing replicas, and never once it may be forgotten', async () => {
  const event = eventOf('ada', { daysAgo: KEEP_FOR_DAYS - 0.1 });
  await race(4, () => queue.add('bank', event, [to('a')]).catch(() => {}));
  await pruneAll();
  await queue.add('bank', event, [to('a')]);
  await queue.add('bank', eventOf('ada', { daysAgo: KEEP_FOR_DAYS + 0.1 }), [to('a')]);
  expect(await messages()).toMatchObject([{ causes: [`${event.sequence}`] }]);
});

test('pruning takes what is finished and forgotten, and leaves what waits', async () => {
  for (const user of ['done', 'waiting']) await queue.add('bank', eventOf(user), [to('a')]);
  const done = (await queue.claim(9)).find(({ user_id }) => user_id === 'done');
  await queue.finish(done, storage.database);
  await sql(`UPDATE notices.messages SET due_at = now() - interval '40 days'`);
  await sql(`UPDATE notices.seen_events SET occurred_at = now() - interval '40 days'`);
  await pruneAll();
  expect(await messages()).toMatchObject([{ user_id: 'waiting' }]);
  expect(await sql('SELECT FROM notices.seen_events')).toEqual([]);
});

test('a flood waits and is gathered in messages of bounded size, while another matter is due at once', async () => {
  // Five messages of the past hour make the pause too long to end within this test.
  for (let n = 0; n < 5; n++) {
    await queue.add('bank', eventOf('ada'), [to('a')]);
    await sql('UPDATE notices.messages SET tries = 1, due_at = now(), next_attempt_at = NULL');
  }
  const flood = Array.from({ length: MAX_CAUSES + 1 }, () => eventOf('ada'));
  for (const event of flood) await queue.add('bank', event, [to('a')]);
  for (const type of ['user.recovery.started', 'user.recovery.requested'])
    await queue.add('bank', eventOf('ada', { type }), [to('a')]);

  expect((await queue.claim(9)).map(({ notice }) => notice)).toEqual([
    'recovery_started',
    'recovery_started',
  ]);
  const [full, rest] = (await messages()).filter(({ tries }) => tries === 0);
  expect([full.causes.length, rest.due_at]).toEqual([MAX_CAUSES, full.due_at]);
  expect([...full.causes, ...rest.causes]).toEqual(flood.map((event) => `${event.sequence}`));
});

test("one user's backlog and one server's leave room for others, across replicas", async () => {
  const many = Array.from({ length: 20 }, (_, n) => n);
  await queue.add(
    'bank',
    eventOf('flooder'),
    many.map((n) => to(`a${n}`)),
  );
  await queue.add('bank', eventOf('ada'), [to('a')]);
  for (const n of many) await queue.add('dead', eventOf(`user${n}`), [to('a')]);
  await queue.add('dead', eventOf('bob'), [to('a', 'sms')]);

  const claimed = (await race(4, () => queue.claim(100))).flat();
  const lanes = Object.groupBy(claimed, ({ lane }) => lane);
  expect(lanes['bank email'].map(({ user_id }) => user_id).sort()).toEqual([
    'ada',
    ...Array(MAX_PER_USER).fill('flooder'),
  ]);
  expect([lanes['dead email'].length, lanes['dead sms'].length]).toEqual([MAX_PER_LANE, 1]);
});

test('a worker whose lease has ended cannot put off what another has claimed', async () => {
  await queue.add('bank', eventOf('ada'), [to('a')]);
  const [stale] = await queue.claim(9);
  await sql('UPDATE notices.messages SET next_attempt_at = now()');
  const [current] = await queue.claim(9);
  const { database } = storage;
  expect(await queue.putOff(stale, { seconds: 5, isDeferred: false }, database)).toBe(false);
  expect([await queue.finish(stale, database), await queue.finish(current, database)]).toEqual([
    true,
    false,
  ]);
});

test("claiming does not read through a dead server's backlog, even with plans from an empty queue", async () => {
  await using cleanup = new AsyncDisposableStack();
  const connection = cleanup.adopt(storage.database.withOneConnection(), (it) => it.close());
  const own = new NoticeQueue(connection);
  await own.onModuleDestroy();
  await sql('ANALYZE notices.messages');
  await own.claim(100);
  await sql(
    `INSERT INTO notices.messages (id, app_id, user_id, notice, thread, channel, causes, due_at, next_attempt_at)
     SELECT n, 'dead', n, 'passkey_added', '', 'email', '{1}', now(), now() + (n % 2) * interval '1 hour'
     FROM generate_series(1, 5000) n`,
  );
  await own.add('shop', eventOf('ada'), [to('a')]);
  const { result, read } = await countRowsRead(connection, 'messages', () => own.claim(100));
  expect(result).toHaveLength(MAX_PER_LANE + 1);
  expect(read).toBeLessThan(200);
});
