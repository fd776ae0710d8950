import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { appendFutureEvent, newerDataCount } from '#test/future-events';
import { ok } from '#test/http';
import { createDatabase, launch, newSecrets, query } from '#test/launch';
import { subscribe } from '#test/receiver';
import { TestApp, TRANSFER } from '#test/test-app';
import { eventually } from '#test/waiting';

let keyloom;
beforeAll(async () => {
  keyloom = await launch(['start'], { ...newSecrets(), DATABASE_URL: await createDatabase() });
});
afterAll(() => keyloom.stop());

const newApp = () => TestApp.create({ target: keyloom.target });

// First, because the consumers stay stopped afterwards.
test('consumers handle all that precedes an unknown event, and then wait and say so', async () => {
  const app = await newApp();
  const hook = await subscribe(app, ['user.created']);
  const before = await app.createUser();
  const { id } = await appendFutureEvent(app, {
    stream: 'future',
    streamId: 'x',
    type: 'user.future',
    data: {},
  });
  await app.createUser();

  await eventually(async () => {
    const waiting = await query(
      keyloom.target.env.DATABASE_URL,
      `SELECT reader FROM event_log.checkpoints WHERE position + 1 =
         (SELECT position + event.sequence - run.sequence FROM event_log.feed run, event_log.events event
          WHERE id = $1 AND event.sequence - run.sequence BETWEEN 0 AND length - 1) ORDER BY 1`,
      [id],
    );
    expect(waiting.map(({ reader }) => reader)).toEqual([
      'ceremonies',
      'notices',
      'projection',
      'sessions',
      'webhooks',
    ]);
    expect(keyloom.output.join('\n')).toMatch(
      /"warn".*webhooks will retry: user.future was written by a newer release/,
    );
  });
  expect((await hook.received(1))[0].payload.user_id).toBe(before);
  expect(await newerDataCount(keyloom.target)).toBeGreaterThan(0);
  const metrics = await (await fetch(`${keyloom.target.url}/metrics`)).text();
  expect(metrics).toMatch(/keyloom_consumer_lag_events{consumer="webhooks"} [1-9]/);
});

test.each([
  ['an unknown type', { type: 'app.future', data: { section: 'passkey' } }],
  ['an unknown section', { type: 'app.settings.set', data: { section: 'future', value: {} } }],
  [
    'an unknown level',
    { type: 'app.settings.set', data: { section: 'protection', value: { level: 'future' } } },
  ],
  [
    'a higher version',
    { type: 'app.settings.set', data: { section: 'claims', value: {} }, schemaVersion: 9 },
  ],
])("%s in an app's settings is a 503 for that app alone", async (_name, event) => {
  const [app, other] = [await newApp(), await newApp()];
  await appendFutureEvent(app, { stream: 'app', streamId: app.id, ...event });
  expect(await app.manage('GET', 'config/passkey')).toBeRefused(503, 'unavailable');
  expect(await app.front('POST', 'login/passkey/begin')).toBeRefused(503, 'unavailable');
  expect((await other.front('POST', 'login/passkey/begin')).status).toBe(200);
});

test.each(['user', 'passkeys', 'session'])(
  'an unknown event in a %s stream is a 503 for that user alone',
  async (stream) => {
    const app = await newApp();
    const [{ session }, other] = [await app.enrol(), await app.enrol()];
    const streamId = stream === 'session' ? session.id : session.userId;
    await appendFutureEvent(app, { stream, streamId, type: 'future', data: {} });
    expect(await session.call('GET', 'me/passkeys')).toBeRefused(503, 'unavailable');
    expect(await other.session.passkeys()).toHaveLength(1);
  },
);

test('an unknown event is not taken for the redemption of a grant', async () => {
  const app = await newApp();
  const { session, passkey } = await app.enrol();
  const {
    keyloom: { single_use },
  } = await session.stepUp(TRANSFER, passkey);
  await ok(session.call('GET', 'me/list'));
  await appendFutureEvent(app, {
    stream: 'redemption',
    streamId: single_use.id,
    type: 'future',
    data: {},
  });
  const body = { access_token: session.accessToken, scope: TRANSFER };
  expect(await app.manage('POST', 'grants/redeem', body)).toBeRefused(503, 'unavailable');
});
