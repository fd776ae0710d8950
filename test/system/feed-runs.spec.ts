import { describe, expect, test } from '@jest/globals';
import * as fc from 'fast-check';
import { feedHead, readFeed, timeOfFirstAfter } from '#libs/event-store';
import { useDatabase } from '#test/storage';
import { race } from '#test/waiting';

// The sequence numbers are chosen here, as if their transactions had committed in that order.
const COMMIT = `WITH appended AS (
    INSERT INTO event_log.events (sequence, id, stream_type, app_id, stream_id, version, type, schema_version, data, occurred_at)
    OVERRIDING SYSTEM VALUE
    SELECT n, 'evt_' || n, 'counter', 'app', n, 1, 'counted', 1, '{}', to_timestamp(n) FROM unnest($1::bigint[]) n
  ) INSERT INTO event_log.unpositioned SELECT unnest($1::bigint[])`;

describe.each([
  ['compact', true],
  ['as the last release reads it', false],
])('a feed that is %s', (_name, isCompact) => {
  const storage = useDatabase();
  const sql = (text, values) => storage.database.query(text, values);
  const rowsAfter = async (position) =>
    (await sql('SELECT FROM event_log.feed WHERE position > $1', [position])).length;
  let lastSequence = 0;

  async function begin(span) {
    if (!isCompact) await sql('DELETE FROM event_log.compact_storage');
    lastSequence += span + 1;
    return { start: await feedHead(storage.database), first: lastSequence - span + 1 };
  }

  async function readFrom(after, pageSize) {
    const sequences = [];
    for (let position = after; ;) {
      const page = await readFeed(storage.database, position, pageSize);
      if (page.position === position) return sequences;
      expect(page.events).toHaveLength(page.position - position);
      sequences.push(...page.events.map(({ sequence }) => sequence));
      position = page.position;
    }
  }

  test('has each event once, in the order of its commit, from any position and in any pages', async () => {
    // Each event is rolled back (-1), or commits in its own turn or some turns later.
    const delays = fc.array(fc.constantFrom(0, 0, 0, 0, 1, 2, -1), { minLength: 5, maxLength: 24 });
    const [sizes, cursor] = [fc.integer({ min: 1, max: 7 }), fc.nat()];
    const property = fc.asyncProperty(
      delays,
      sizes,
      sizes,
      cursor,
      async (all, perTurn, pageSize, at) => {
        const { start, first } = await begin(all.length);
        const committed = all
          .map((delay, n) => ({
            delay,
            sequence: first + n,
            turn: Math.floor(n / perTurn) + delay,
          }))
          .filter(({ delay }) => delay >= 0)
          .sort((a, b) => a.turn - b.turn);
        for (const events of Map.groupBy(committed, ({ turn }) => turn).values()) {
          await sql(COMMIT, [events.map(({ sequence }) => sequence)]);
          await feedHead(storage.database);
        }

        const skipped = at % (committed.length + 1);
        const expected = committed.slice(skipped).map(({ sequence }) => sequence);
        expect(await readFrom(start + skipped, pageSize)).toEqual(expected);
        expect(await timeOfFirstAfter(storage.database, start + skipped)).toEqual(
          expected[0] && new Date(expected[0] * 1000),
        );
      },
    );
    await fc.assert(property, { seed: 17, numRuns: 60 });
  });

  test('loses nothing to readers that extend it at once', async () => {
    const { start, first } = await begin(200);
    await race(8, async (writer) => {
      for (let n = writer; n < 200; n += 8) {
        await sql(COMMIT, [[first + n]]);
        await feedHead(storage.database);
      }
    });
    const all = Array.from({ length: 200 }, (_, n) => first + n);
    expect((await readFrom(start, 64)).sort((a, b) => a - b)).toEqual(all);
  });

  test(`takes ${isCompact ? 'a row for 500 events' : 'a row for each event'} that commit in order`, async () => {
    const { start, first } = await begin(600);
    for (let n = 0; n < 600; n += 20) {
      await sql(COMMIT, [Array.from({ length: 20 }, (_, each) => first + n + each)]);
      await feedHead(storage.database);
    }
    expect(await rowsAfter(start)).toBe(isCompact ? 2 : 600);
  });
});
