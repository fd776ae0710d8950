import { expect, test } from '@jest/globals';
import { ALL_TOPICS } from '#libs/streams';
import { Authenticator } from '#test/authenticator';
import { describeWith } from '#test/describe-with';
import { ok } from '#test/http';
import { kcat } from '#test/kafka';
import {
  createDatabase,
  launch,
  newSecrets,
  newTopicPrefix,
  query,
  runKeyloom,
} from '#test/launch';
import { legacyPasskey } from '#test/legacy-passkey';
import { subscribe } from '#test/receiver';
import { dumpDatabase } from '#test/storage';
import { email, phone, TestApp, TRANSFER, WRITE } from '#test/test-app';
import { eventually } from '#test/waiting';

describeWith(['kcat'], 'deleting a user', () => {
  test('leaves nothing personal in the database or on a topic, rewrites no event, and a rebuild still works', async () => {
    const { target, stop } = await launch(['start'], {
      ...newSecrets(),
      DATABASE_URL: await createDatabase(),
      KAFKA_BROKERS: process.env.TEST_KAFKA_BROKERS,
      KAFKA_TOPIC_PREFIX: newTopicPrefix(),
      KAFKA_PARTITIONS: '1',
      TRUSTED_PROXIES: '127.0.0.1/32',
    });
    const sql = (text) => query(target.env.DATABASE_URL, text);
    const app = await TestApp.create({ target });
    const hook = await subscribe(app, [
      'user.created',
      'user.session.created',
      'user.passkey.registered',
    ]);
    await ok(hook.manage('PATCH', '', { status: 'paused' }));

    const identifiers = [email('grace@navy.example'), phone('+33612345678')];
    const userId = await app.createUser({
      identifiers,
      profile: { name: 'Hopper' },
      external_id: 'crm-1906',
    });
    const client = { 'user-agent': 'MarkOne', 'x-forwarded-for': '192.0.2.77' };
    const session = await app.finalize(
      await app.loginToken(userId, { granted_scopes: [WRITE] }),
      client,
    );
    const [passkey, legacy] = [
      new Authenticator(),
      legacyPasskey({ handle: 'grace@navy.example' }),
    ];
    await ok(session.register(passkey, {}, { username: 'amazing-grace', nickname: 'Nanosecond' }));
    await ok(app.manage('POST', `users/${userId}/passkeys`, legacy.record));
    await session.stepUp(TRANSFER, legacy.passkey, { payee: 'Harvard' });
    await app.front(
      'POST',
      'login/passkey/finish',
      await app.prepareLogin(passkey, { wrongKey: true }),
      client,
    );

    const readLog = () => sql('SELECT id, data::text FROM event_log.events ORDER BY sequence');
    const before = await readLog();
    await ok(app.manage('DELETE', `users/${userId}`));
    await ok(hook.manage('PATCH', '', { status: 'active' }));
    await eventually(async () => expect(await kcat(target.env, 'passkey.deleted')).toHaveLength(2));
    expect((await readLog()).slice(0, before.length)).toEqual(before);
    expect(
      await sql('SELECT FROM keys.user_keys UNION ALL SELECT FROM sessions.user_lookups'),
    ).toEqual([]);

    const topics = await Promise.all(ALL_TOPICS.map((topic) => kcat(target.env, topic)));
    const everything = JSON.stringify([
      await dumpDatabase(target.env.DATABASE_URL),
      topics,
      await hook.received(3),
    ]);
    const personal = [
      'grace',
      '33612345678',
      'Hopper',
      'crm-1906',
      'MarkOne',
      '192.0.2.77',
      'Nanosecond',
      'Harvard',
    ];
    expect(
      [...personal, legacy.record.user_handle].filter((value) => everything.includes(value)),
    ).toEqual([]);

    for (const model of ['has_passkey', 'activity'])
      expect((await runKeyloom(['rebuild', model], target.env)).status).toBe(0);
    expect(await sql('SELECT passkey_count FROM projection.has_passkey')).toEqual([
      { passkey_count: 0 },
    ]);
    expect(
      (await ok(app.manage('GET', `users/${userId}/activity`))).events.map(({ type }) => type),
    ).toContain('user.deleted');
    await stop();
  }, 120_000);
});
