import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { CommitSignal, EventStore } from '#libs/event-store';
import { appStream } from '#libs/streams';
import { claimsOf, ok } from '#test/http';
import { createDatabase, launch, newSecrets, query } from '#test/launch';
import { publishedEvents, withDatabase } from '#test/storage';
import { withReplica } from '#test/target';
import { TestApp, TRANSFER } from '#test/test-app';
import { eventually, race } from '#test/waiting';

let keyloom;
beforeAll(async () => {
  keyloom = await launch(['start'], {
    ...newSecrets(),
    DATABASE_URL: await createDatabase(),
    RATE_LIMITS: 'off',
  });
});
afterAll(() => keyloom.stop());

const sql = (text, values) => query(keyloom.target.env.DATABASE_URL, text, values);
const newApp = () => TestApp.create({ target: keyloom.target });

test('200 step-ups that nobody answers add nothing to the log, take under 400 kB, and are pruned', async () => {
  const app = await newApp();
  const { session, passkey } = await app.enrol();
  const metadata = Object.fromEntries(
    Array.from({ length: 16 }, (_, n) => [String(n).padEnd(512, 'k'), 'v'.repeat(512)]),
  );
  const approved = claimsOf(await session.approve(TRANSFER, passkey, metadata)).challenge_id;
  const evidence = await ok(app.manage('GET', `approvals/${approved}`));
  const measure = async () =>
    (
      await sql(`SELECT (SELECT count(*) FROM event_log.events) AS events,
        (SELECT sum(pg_total_relation_size(relid)) FROM pg_stat_user_tables WHERE schemaname IN ('event_log', 'step_up')) AS bytes`)
    )[0];

  const before = await measure();
  for (let round = 0; round < 20; round++)
    await race(10, () => ok(session.requestStepUp(TRANSFER, metadata)));
  const after = await measure();
  expect(after.events).toBe(before.events);
  expect(after.bytes - before.bytes).toBeLessThan(400_000);

  await sql(
    `UPDATE event_log.snapshots SET state = (state::jsonb || '{"draftUntil": 1}')::json WHERE stream_type = 'challenge'`,
  );
  await sql('UPDATE step_up.unanswered_challenges SET keep_until = now()');
  const open = await ok(session.requestStepUp());
  await withReplica(keyloom.target, {}, () =>
    eventually(async () => {
      const copies = await sql("SELECT FROM event_log.snapshots WHERE stream_type = 'challenge'");
      expect(copies).toHaveLength(1);
      expect(await sql('SELECT FROM step_up.unanswered_challenges')).toHaveLength(1);
    }),
  );
  expect((await session.answerStep(open, passkey)).status).toBe(200);
  expect(await ok(app.manage('GET', `approvals/${approved}`))).toEqual(evidence);
});

test('me/revoke?target=others has ended more than a page of sessions when it answers', async () => {
  const app = await newApp();
  const [keeper, bystander] = [await app.signIn(), await app.signIn()];
  const others = [];
  for (let round = 0; round < 21; round++)
    others.push(...(await race(50, () => app.signIn(keeper.userId, []))));

  // Some of them sign out by themselves meanwhile, and must not end twice.
  const signOuts = race(10, (n) => others[n * 100].call('POST', 'me/revoke?target=mine'));
  await ok(keeper.call('POST', 'me/revoke?target=others'));
  for (const session of [others[1], others[525], others.at(-1)]) {
    expect(await session.call('GET', 'me/list')).toBeRefused(401, 'unauthorized');
  }
  await signOuts;
  expect((await ok(keeper.call('GET', 'me/list'))).total).toBe(1);
  expect((await bystander.tryRefresh()).status).toBe(200);
  const ended = (await publishedEvents(app, 'user.session.revoked')).map(
    ({ data }) => data.session_id,
  );
  expect(ended.sort()).toEqual(others.map(({ id }) => id).sort());
});

test("reading an app's settings folds no event, however often they were changed", async () => {
  const app = await newApp();
  const eventsFolded = () =>
    withDatabase(app.target.env.DATABASE_URL, async (database) => {
      let count = 0;
      const evolve = (state, event) => ++count && appStream.evolve(state, event);
      await new EventStore(database, new CommitSignal(database)).load(
        { ...appStream, evolve, snapshotEvery: Infinity },
        { appId: app.id, id: app.id },
      );
      return count;
    });
  for (let n = 0; n < 24; n++) await app.configure('tokens', { access_token_ttl: 100 + n });
  expect(await eventsFolded()).toBe(0);

  // As after an upgrade: the first request leaves a snapshot for the others.
  await sql('DELETE FROM event_log.snapshots WHERE stream_id = $1', [app.id]);
  expect(await eventsFolded()).toBe(28);
  await ok(app.front('POST', 'login/passkey/begin'));
  await eventually(async () => expect(await eventsFolded()).toBe(0));
});
