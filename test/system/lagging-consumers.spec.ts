import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import pg from 'pg';
import { Authenticator } from '#test/authenticator';
import { ok } from '#test/http';
import { createDatabase, launch, newSecrets, query } from '#test/launch';
import { readMetric } from '#test/metrics';
import { publishedEvents, withDatabase } from '#test/storage';
import { email, FALLBACK_ENTRIES, phone, TestApp } from '#test/test-app';
import { eventually, race } from '#test/waiting';
import {
  READ_MODELS,
  rebuildReadModel,
} from '../../apps/projection/src/read-models/rebuild-read-model.js';

let env, keyloom, app, holder;
const rows = () => query(env.DATABASE_URL, 'SELECT * FROM projection.has_passkey ORDER BY user_id');

/** Refreshes a session, and tells what the token says and which counters that has raised. */
async function issueTo(session) {
  const counts = () =>
    race(2, (n) =>
      readMetric(
        keyloom.target,
        `keyloom_has_passkey_reads_total{source="${['read_model', 'log'][n]}"}`,
      ),
    );
  const before = await counts();
  const { has_passkey } = await session.refresh();
  const [read_model, log] = (await counts()).map((count, n) => count - before[n]);
  return { has_passkey, read_model, log };
}

beforeAll(async () => {
  env = { ...newSecrets(), DATABASE_URL: await createDatabase() };
  // Holding the followers' locks keeps every consumer standing by, as if it were down.
  holder = new pg.Client(env.DATABASE_URL);
  await holder.connect();
  for (const name of ['projection', 'ceremonies', 'sessions']) {
    await holder.query('SELECT pg_advisory_lock(hashtextextended($1, 0))', [
      `keyloom.follower.${name}`,
    ]);
  }
  keyloom = await launch(['start'], env);
  app = await TestApp.create({ target: keyloom.target, entries: FALLBACK_ENTRIES });
});
afterAll(() => Promise.all([keyloom.stop(), holder.end()]));

describe('while no consumer runs', () => {
  test('has_passkey and the step-up factor are right on the very next request', async () => {
    const session = await app.signIn(
      await app.createUser({ identifiers: [phone('+14155550123')] }),
    );
    const passkey = new Authenticator();
    await ok(session.register(passkey));
    expect(await issueTo(session)).toEqual({ has_passkey: true, read_model: 0, log: 1 });
    expect(await session.firstStep()).toBe('verify_passkey');
    await ok(app.manage('DELETE', `users/${session.userId}/passkeys/${passkey.id}`));
    expect(await issueTo(session)).toEqual({ has_passkey: false, read_model: 0, log: 1 });
    expect(await session.firstStep()).toBe('verify_sms');
    expect(await rows()).toEqual([]);
  });

  test('target=all has its whole effect at once', async () => {
    const userId = await app.createUser({ identifiers: [email(), phone('+14155550124')] });
    const [session, passkey] = [await app.signIn(userId), new Authenticator()];
    await ok(session.register(passkey));
    await ok(session.call('POST', 'me/revoke?target=all'));
    expect(await session.call('GET', 'me/list')).toBeRefused(401, 'unauthorized');
    expect(await session.tryRefresh()).toBeRefused(401, 'unauthorized');
    expect(await app.tryPasskey(passkey)).toBeRefused(401, 'unauthorized');
    const fresh = await app.signIn(userId);
    expect(fresh.claims.has_passkey).toBe(false);
    expect(await fresh.passkeys()).toEqual([]);
    expect(await fresh.firstStep()).toBe('verify_sms');
  });

  test('a late revocation spares what was made after it', async () => {
    const { session, userId } = await app.enrol();
    await ok(session.call('POST', 'me/revoke?target=all'));
    const [fresh, passkey] = [await app.signIn(userId), new Authenticator()];
    await ok(fresh.register(passkey));
    await holder.query('SELECT pg_advisory_unlock_all()');
    await eventually(async () => {
      const ended = await publishedEvents(app, 'user.session.revoked');
      expect(ended.map(({ data }) => data.session_id)).toContain(session.id);
      expect((await publishedEvents(app, 'user.passkey.deleted')).length).toBe(3);
    });
    expect((await fresh.refresh()).has_passkey).toBe(true);
    await app.signInWithPasskey(passkey);
  });
});

describe('the read model', () => {
  const projected = (userId, passkey_count) =>
    eventually(async () => {
      const row = (await rows()).find(({ user_id }) => user_id === userId);
      expect(row).toMatchObject({ passkey_count });
    });

  test('is what tokens are issued from while it is current and true', async () => {
    const { session, userId } = await app.enrol();
    await projected(userId, 1);
    expect(await issueTo(session)).toEqual({ has_passkey: true, read_model: 1, log: 0 });

    // As a forged record would leave it: the right event's id, with another count or generation.
    const falsify =
      'UPDATE projection.has_passkey SET passkey_count = $2, generation = $3 WHERE user_id = $1';
    for (const lie of [
      [0, 0],
      [1, 1],
    ]) {
      await query(env.DATABASE_URL, falsify, [userId, ...lie]);
      expect(await issueTo(session)).toEqual({ has_passkey: true, read_model: 0, log: 1 });
    }
    await query(env.DATABASE_URL, falsify, [userId, 1, 0]);
  });

  test("is believed only while it stands at the log's own latest event", async () => {
    const { session, userId } = await app.enrol();
    await projected(userId, 1);
    const update = (change) =>
      query(env.DATABASE_URL, `UPDATE projection.has_passkey SET ${change} WHERE user_id = $1`, [
        userId,
      ]);
    const [{ event_id }] = (await rows()).filter(({ user_id }) => user_id === userId);
    for (const foreign of ['version = 99', "version = 1, event_id = 'evt_other'"]) {
      await update(`passkey_count = 0, ${foreign}`);
      expect(await issueTo(session)).toEqual({ has_passkey: true, read_model: 0, log: 1 });
    }
    await update(`passkey_count = 1, event_id = '${event_id}'`);
  });

  test('can be dropped, and is rebuilt from the log with the same rows', async () => {
    const users = await race(5, () => app.enrol());
    await ok(app.manage('DELETE', `users/${users[0].userId}/passkeys/${users[0].passkey.id}`));
    await projected(users[0].userId, 0);
    const before = await rows();
    const rebuild = () =>
      withDatabase(env.DATABASE_URL, (db) =>
        rebuildReadModel(db, READ_MODELS.get('has_passkey'), () => {}),
      );

    await query(env.DATABASE_URL, 'DROP TABLE projection.has_passkey');
    expect((await users[1].session.refresh()).has_passkey).toBe(true);
    await rebuild();
    expect(await rows()).toEqual(before);
    await query(
      env.DATABASE_URL,
      'UPDATE projection.has_passkey SET version = 99, passkey_count = 7',
    );
    await rebuild();
    expect(await rows()).toEqual(before);
  });
});
