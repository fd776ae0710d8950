import { beforeAll, describe, expect, test } from '@jest/globals';
import { Unavailable } from '#libs/contracts';
import { migrate, prune, startPruning, writeAll } from '#libs/database';
import {
  CommitSignal,
  eventLogSchema,
  EventStore,
  feedHead,
  LogFollower,
  readFeed,
} from '#libs/event-store';
import { keysSchema } from '#libs/keys';
import { PASSKEY_EVENTS } from '#libs/streams';
import { spending } from '#libs/tokens';
import { createDatabase, query } from '#test/launch';
import { useDatabase, withDatabase } from '#test/storage';
import { eventually, race } from '#test/waiting';

const storage = useDatabase([keysSchema]);
// Only a declared event can be appended, so the counter borrows one that holds a number.
const counted = (generation) => ({ type: 'passkeys.generation.entered', data: { generation } });
const counter = {
  name: 'counter',
  events: PASSKEY_EVENTS,
  revision: 1,
  initial: 0,
  evolve: (_, { data }) => data.generation,
};
const countOne = { decide: (count) => [counted(count + 1)] };
const key = (id) => ({ appId: 'app', id });
const newStore = () => new EventStore(storage.database, new CommitSignal(storage.database));

let store;
beforeAll(() => (store = newStore()));

test('replicas that start together on an empty database migrate it once', async () => {
  const url = await createDatabase();
  await race(6, () => migrate(url, [eventLogSchema, keysSchema]));
  expect(await query(url, 'SELECT FROM event_log.migrations')).toHaveLength(
    eventLogSchema.migrations.length,
  );
});

test('writers in several replicas lose no update', async () => {
  const replicas = [store, newStore(), newStore()];
  const results = await race(60, (n) => replicas[n % 3].execute(counter, key('race'), countOne));
  expect(results.sort((a, b) => a - b)).toEqual(Array.from({ length: 60 }, (_, n) => n + 1));
});

describe('a command that keeps losing to another replica', () => {
  function losing(id, times) {
    const rival = newStore();
    return store.retryOnConflict(counter, key(id), async () => {
      const stream = await store.read(counter, key(id));
      if (stream.state < times) await rival.execute(counter, key(id), countOne);
      return store.append(stream, countOne.decide(stream.state));
    });
  }

  test('goes through once the other has finished', async () => {
    expect(await losing('patient', 20)).toBe(21);
  });

  test('gives up if the other never does', async () => {
    await expect(losing('starved', Infinity)).rejects.toThrow('too many concurrent writes');
  });
});

test('events and what is written alongside them fail together', async () => {
  const alongside = () => Promise.reject(new Error('no'));
  await expect(store.execute(counter, key('atomic'), { ...countOne, alongside })).rejects.toThrow(
    'no',
  );
  expect(await store.load(counter, key('atomic'))).toBe(0);
});

describe('a shared commit', () => {
  const spend = (jti, id) =>
    store.create(counter, key(id), [counted(1)], { writes: () => [spending({ jti, exp: 2e9 })] });

  test('refuses only the replays, and keeps its connections', async () => {
    await spend('replayed', 'first-use');
    const closed = [];
    storage.database.pool.on('remove', (client) => closed.push(client.processID));
    const outcomes = await race(20, (n) =>
      spend(n % 2 ? 'replayed' : `fresh-${n}`, `shared-${n}`).catch(({ code }) => code),
    );
    expect(outcomes).toEqual(outcomes.map((_, n) => (n % 2 ? 'token_reused' : 1)));
    expect(await store.load(counter, key('shared-1'))).toBe(0);
    expect(closed).toEqual([]);
  });

  test('lets only the request that needs a locked row wait for it', async () => {
    let blocked;
    await storage.database.transaction(async (sql) => {
      await writeAll(sql, [spending({ jti: 'held', exp: 2e9 })]);
      blocked = spend('held', 'blocked').catch(({ code }) => code);
      expect(await spend('beside', 'beside')).toBe(1);
      expect(await spend('after', 'after')).toBe(1);
    });
    expect(await blocked).toBe('token_reused');
  });
});

test('a long stream loads from its snapshot, and gives the same state without it', async () => {
  for (let n = 0; n < 105; n++) await store.execute(counter, key('long'), countOne);
  const loadCounting = async (revision, compatibleRevision) => {
    let folded = 0;
    const evolve = (count, event) => ++folded && counter.evolve(count, event);
    return [
      await store.load({ ...counter, revision, compatibleRevision, evolve }, key('long')),
      folded,
    ];
  };
  expect(await loadCounting(1)).toEqual([105, 5]);
  expect(await loadCounting(2)).toEqual([105, 105]);
  // A load that had to read much leaves a snapshot, and leaves the other revision's alone.
  await eventually(async () => expect(await loadCounting(2)).toEqual([105, 0]));
  expect(await loadCounting(1)).toEqual([105, 5]);
  expect(await loadCounting(3, 1)).toEqual([105, 5]);
  await storage.database.query('TRUNCATE event_log.snapshots');
  expect(await loadCounting(1)).toEqual([105, 105]);
});

test.each([
  'UPDATE event_log.events SET version = 0',
  'DELETE FROM event_log.events',
  'TRUNCATE event_log.events',
])('the log refuses %s', (statement) =>
  expect(storage.database.query(statement)).rejects.toThrow('append-only'),
);

test('an event that this release does not know stops the load', async () => {
  await store.execute(counter, key('future'), countOne);
  await expect(store.load({ ...counter, events: {} }, key('future'))).rejects.toThrow(Unavailable);
});

test('a boot that blocks for longer than a connection may take does not fail the first pruning', async () => {
  await storage.database.query('CREATE TABLE expired AS SELECT 1 AS n');
  await withDatabase(storage.url, async (database) => {
    const pruning = startPruning(database, 'expired', 'true');
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2100);
    await eventually(async () =>
      expect(await storage.database.query('SELECT FROM expired')).toEqual([]),
    ).finally(() => pruning.stop());
  });
});

test('pruning removes every row that meets its condition, and no other', async () => {
  await storage.database.query('CREATE TABLE numbers AS SELECT generate_series(1, 12000) AS n');
  await prune(storage.database, 'numbers', 'n > 2');
  expect(await storage.database.query('SELECT n FROM numbers ORDER BY n')).toEqual([
    { n: 1 },
    { n: 2 },
  ]);
});

describe('the feed', () => {
  test('skips no late commit, and waits for neither it nor a rollback', async () => {
    const start = await feedHead(storage.database);
    const hold = async (id) => {
      const [inserted, gate] = [Promise.withResolvers(), Promise.withResolvers()];
      const done = store.create(counter, key(id), [counted(1)], {
        alongside: () => {
          inserted.resolve();
          return gate.promise;
        },
      });
      await inserted.promise;
      return { gate, done };
    };
    const [late, doomed] = [await hold('late'), await hold('doomed')];
    await store.create(counter, key('prompt'), [counted(1)]);
    const first = await readFeed(storage.database, start, 100);
    expect(first.events.map(({ streamId }) => streamId)).toEqual(['prompt']);

    doomed.gate.reject(new Error('rolled back'));
    await expect(doomed.done).rejects.toThrow('rolled back');
    late.gate.resolve();
    await late.done;
    const second = await readFeed(storage.database, first.position, 100);
    expect(second.events.map(({ streamId }) => streamId)).toEqual(['late']);
    expect(second.events[0].sequence).toBeLessThan(first.events[0].sequence);
  });

  test('reaches one follower of a name, in stream order, through a fault and a takeover', async () => {
    const seen = [];
    let hasFailed = false;
    const follow = (who) =>
      new LogFollower(storage.database, 'shared', async (events) => {
        if (!hasFailed && (hasFailed = true)) throw new Unavailable('a fault that the test made');
        const followed = events.filter(({ streamId }) => streamId.startsWith('followed'));
        seen.push(...followed.map((event) => ({ who, ...event })));
      });
    const followers = [follow(0), follow(1)];
    const write = () => race(40, (n) => store.execute(counter, key(`followed-${n % 4}`), countOne));
    await write();
    await eventually(() => expect(seen).toHaveLength(40));
    expect(new Set(seen.map(({ who }) => who)).size).toBe(1);
    await followers[seen[0].who].stop();
    await write();
    await eventually(() => expect(seen).toHaveLength(80));
    await Promise.all(followers.map((follower) => follower.stop()));
    const versions = seen
      .filter(({ streamId }) => streamId === 'followed-0')
      .map(({ version }) => version);
    expect(versions).toEqual(Array.from({ length: 20 }, (_, n) => n + 1));
  });
});
