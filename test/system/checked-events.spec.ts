import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, test } from '@jest/globals';
import { newId, rfc3339Now } from '#libs/contracts';
import { migrate, writeAll } from '#libs/database';
import {
  CommitSignal,
  eventLogSchema,
  EventStore,
  LogFollower,
  replayFeed,
  toCloudEvents,
} from '#libs/event-store';
import { actionStream, checkEvent, userStream } from '#libs/streams';
import { createDatabase, query } from '#test/launch';
import { useDatabase, withDatabase } from '#test/storage';
import { eventually } from '#test/waiting';

const storage = useDatabase();
const newStore = () => new EventStore(storage.database, new CommitSignal(storage.database));
const newKey = () => ({ appId: 'app', id: newId('usr') });
const created = (user_id, changes) => ({
  type: 'user.created',
  data: { user_id, created_at: rfc3339Now(), personal: 'sealed', ...changes },
});

const WAYS_TO_APPEND = {
  create: (...given) => newStore().create(...given),
  execute: (stream, key, events) => newStore().execute(stream, key, { decide: () => events }),
  creation: async (...given) => writeAll(storage.database, newStore().creation(...given)),
};

describe.each(Object.entries(WAYS_TO_APPEND))('`%s`', (_name, append) => {
  async function expectRefused(stream, key, events, problem) {
    const message = `the event ${events.at(-1).type} was not stored: ${problem}`;
    await expect(append(stream, key, events)).rejects.toHaveProperty('message', message);
    const stored = 'SELECT FROM event_log.events WHERE stream_id = $1';
    expect(await storage.database.query(stored, [key.id])).toEqual([]);
  }

  test.each([
    [{ created_at: undefined }, 'created_at is missing or invalid'],
    [{ created_at: 'ada@example.com' }, 'created_at is missing or invalid'],
    [{ personal: { email: 'ada@example.com' } }, 'personal is missing or invalid'],
    [{ email: 'ada@example.com' }, 'email is not declared'],
  ])('refuses %j and the events beside it, and names no value', (changes, problem) => {
    const key = newKey();
    return expectRefused(userStream, key, [created(key.id), created(key.id, changes)], problem);
  });

  test.each([
    ['webhook.tested', 'webhook_id is missing or invalid'],
    ['webhook.misspelt', 'no stream declares it'],
  ])('refuses an empty %s, although it would not be published', (type, problem) =>
    expectRefused(actionStream, newKey(), [{ type, data: {} }], problem),
  );
});

test('a follower that publishes goes on after a refused event', async () => {
  const published = [];
  const relay = new LogFollower(storage.database, 'relay', async (events) => {
    published.push(...toCloudEvents(events).map(({ data }) => data.user_id));
  });
  try {
    const [refused, next] = [newKey(), newKey()];
    const broken = created(refused.id, { created_at: undefined });
    await expect(newStore().create(userStream, refused, [broken])).rejects.toThrow('created_at');
    await newStore().create(userStream, next, [created(next.id)]);
    await eventually(() => expect(published).toEqual([next.id]));
  } finally {
    await relay.stop();
  }
});

// New events are made from old state, such as a removal from a passkey that release 0.1.0 registered.
test.each(readdirSync('test/fixtures').filter((name) => name.endsWith('.sql')))(
  'every event of %s fits its entry, and can be published',
  async (name) => {
    const url = await createDatabase();
    await query(url, readFileSync(`test/fixtures/${name}`, 'utf8'));
    await migrate(url, [eventLogSchema]);
    const events = [];
    const collect = async (page) => events.push(...page);
    await withDatabase(url, (database) => replayFeed(database, collect, () => {}));
    events.forEach(checkEvent);
    expect(toCloudEvents(events)).not.toEqual([]);
  },
);
