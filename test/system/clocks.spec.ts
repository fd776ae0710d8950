import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { measureClockOffset, type Sql } from '#libs/database';
import { readEnvironment } from '#libs/settings';
import { send } from '#test/http';
import { runKeyloom } from '#test/launch';
import { logSoFar } from '#test/log';
import { readMetric } from '#test/metrics';
import { movableClock } from '#test/movable-clock';
import { withDatabase } from '#test/storage';
import { defaultTarget, launchReplica, shiftedClock, withReplica } from '#test/target';
import { TestApp } from '#test/test-app';
import { serverTimeReaches } from '#test/waiting';

const HOUR = 3600;
const OFFSET = 'keyloom_clock_offset_seconds';
const USUAL_LIMIT = { MAX_CLOCK_OFFSET_SECONDS: '' };

const clock = movableClock();
let replica: Awaited<ReturnType<typeof launchReplica>>;
beforeAll(async () => {
  replica = await launchReplica(defaultTarget(), { ...clock.env, ...USUAL_LIMIT });
});
afterAll(() => replica.stop());

const statusOf = async ({ url }: { url: string }, path: string): Promise<number> =>
  (await send('GET', url + path)).status;

test('a replica is not ready while its clock is far off, and says so once', async () => {
  const seen: number[][] = [];
  for (const seconds of [0, 20, HOUR, HOUR, 0, -HOUR, 0]) {
    clock.shiftTo(seconds);
    seen.push([
      await statusOf(replica.target, '/readyz'),
      await statusOf(replica.target, '/healthz'),
    ]);
    expect(await readMetric(replica.target, OFFSET)).toBeCloseTo(seconds, -1);
  }
  expect(seen).toEqual([200, 200, 503, 503, 200, 503, 200].map((ready) => [ready, 200]));
  expect((await logSoFar(replica)).filter((line) => line.includes('clock'))).toEqual(
    [
      /not ready: .* \d{4} seconds ahead of the database's, and MAX_CLOCK_OFFSET_SECONDS allows 30/,
      /agrees/,
      /not ready: .* \d{4} seconds behind/,
      /agrees/,
    ].map((pattern) => expect.stringMatching(pattern)),
  );
});

test('with the limit off, a replica stays ready and still reports its offset', () =>
  withReplica(defaultTarget(), shiftedClock(HOUR), async (target) => {
    expect(await statusOf(target, '/readyz')).toBe(200);
    expect(await readMetric(target, OFFSET)).toBeCloseTo(HOUR, -1);
  }));

test.each(['0', '-5', '30s'])('the limit %s is refused', (MAX_CLOCK_OFFSET_SECONDS) => {
  expect(() => readEnvironment({ MAX_CLOCK_OFFSET_SECONDS })).toThrow(/^MAX_CLOCK_OFFSET.* or off/);
});

test('a slow round trip is no offset', () =>
  withDatabase(defaultTarget().env.DATABASE_URL, async (database) => {
    const slow: Sql = {
      query: async (text) => {
        await database.query('SELECT pg_sleep(0.2)');
        return database.query(text).finally(() => database.query('SELECT pg_sleep(0.5)'));
      },
    };
    expect(await measureClockOffset(slow)).toBe(0);
  }));

test.each([
  [0, 0, /^OK +clock/m],
  [-20, 0, /^WARN +clock: .* behind/m],
  [HOUR, 1, /^FAIL +clock: .* ahead .*MAX_CLOCK_OFFSET_SECONDS/m],
])('doctor, on a clock that is %d seconds ahead, exits with %d', async (seconds, status, line) => {
  const { DATABASE_URL, MASTER_KEY, MANAGEMENT_API_KEY } = defaultTarget().env;
  const env = { DATABASE_URL, MASTER_KEY, MANAGEMENT_API_KEY, ...shiftedClock(seconds) };
  expect(await runKeyloom(['doctor'], { ...env, ...USUAL_LIMIT })).toMatchObject({
    status,
    stdout: expect.stringMatching(line),
  });
});

test('a refresh token that a fast replica replaced is refused after its reuse period', async () => {
  const app = await TestApp.bare();
  await app.configure('tokens', { refresh_reuse_seconds: 1 });
  const session = await app.signIn();
  const thief = session.copy();
  clock.shiftTo(HOUR);
  await session.copy(app.via(replica.target)).refresh();
  await serverTimeReaches(app.target, Date.now() / 1000 + 1.1);
  expect(await thief.tryRefresh()).toBeRefused(401, 'unauthorized');
});

test.each([HOUR, -HOUR])(
  'a second tab keeps its session across a replica that is %d seconds ahead',
  async (seconds) => {
    const app = await TestApp.bare();
    const sides = [app, app.via(replica.target)];
    clock.shiftTo(seconds);
    for (const [first, second] of [sides, sides.toReversed()]) {
      const session = await app.signIn();
      await session.copy(first).refresh();
      expect((await session.copy(second).tryRefresh()).status).toBe(200);
    }
  },
);
