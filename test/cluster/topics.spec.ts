import { readFileSync } from 'node:fs';
import { beforeAll, expect, test } from '@jest/globals';
import Ajv from 'ajv';
import addFormats from 'ajv-formats';
import { TetheredProcess } from '#libs/local';
import { activityOf } from '#test/activity';
import { Authenticator } from '#test/authenticator';
import { describeWith } from '#test/describe-with';
import { ok } from '#test/http';
import { kcat, withAdmin } from '#test/kafka';
import { openNoticeInbox } from '#test/notices';
import { email, phone, TestApp, TRANSFER } from '#test/test-app';
import { eventually } from '#test/waiting';

const { channels } = JSON.parse(readFileSync('docs/asyncapi.json', 'utf8'));

let app, env, userId, keeper;
beforeAll(async () => {
  app = await TestApp.create({ passkey: { on_cloned_passkey: 'quarantine' } });
  env = { ...app.target.env, KAFKA_BROKERS: process.env.TEST_KAFKA_BROKERS };
  keeper = await app.enrol();
  const respond = ({ body }) => ({ status: body.channel === 'sms' ? 422 : 200 });
  await openNoticeInbox(app, { respond });
  await app.configure('recovery', { wait_seconds: 60 });
  const identifier = email('private@example.com');
  userId = await app.createUser({ identifiers: [identifier, phone('+14155550123')] });
  const [session, passkey] = [await app.signIn(userId), new Authenticator({ counts: true })];
  await ok(session.register(passkey, {}, { nickname: 'private' }));
  for (const outcome of ['delivered', 'failed'])
    await activityOf(app, userId, `user.notice.${outcome}`, 1);
  for (let n = 0; n < 5; n++) await session.stepUp(TRANSFER, passkey, { payee: 'private' });
  await app.tryPasskey(passkey, { wrongKey: true });
  await app.tryPasskey(passkey, { signCount: 1 });
  await ok(app.manage('POST', `users/${userId}/passkeys/${passkey.id}/release`));
  for (const method of ['POST', 'DELETE']) await ok(session.call(method, 'me/recovery'));
  await ok(app.manage('PATCH', `users/${userId}/profile`, { name: 'private' }));
  await ok(app.manage('DELETE', `users/${userId}/identifiers`, identifier));
  await app.loginToken(userId, { recovery: true });
  await ok(session.call('POST', 'me/revoke?target=all'));
  await ok(app.manage('DELETE', `users/${userId}/sessions`));
  await ok(app.manage('POST', `users/${userId}/lockdown`, {}));
  for (const status of ['suspended', 'active'])
    await ok(app.manage('PUT', `users/${userId}/status`, { status }));
  await ok(app.manage('DELETE', `users/${userId}`));
});

describeWith(['kcat'], 'reading the topics', () => {
  test.each(Object.keys(channels))('every record of %s fits its AsyncAPI schema', async (topic) => {
    const [{ payload: schema }] = Object.values(channels[topic].messages);
    const validate = addFormats(new Ajv()).compile(schema);
    const records = await eventually(async () => {
      const all = await kcat(env, topic);
      const subjects = all.map(({ key, payload }) => [key, JSON.parse(payload).subject]).flat();
      expect(subjects).toContain(topic === 'config.changed' ? `app/${app.id}` : userId);
      return all;
    });
    for (const { key, payload } of records) {
      const event = JSON.parse(payload);
      expect(validate(event) || validate.errors).toBe(true);
      expect(key).toBe(event.data.user_id ?? event.id);
      expect(payload).not.toMatch(/private|personal|public_key/);
    }
    if (topic === 'config.changed') return;
    const own = records.filter(({ key }) => key === userId);
    const events = own.map(({ payload }) => JSON.parse(payload));
    // Each notice is a stream of its own, so the versions of two notices do not compare.
    const streamOf = ({ subject }) => (topic.startsWith('notice.') ? subject : topic);
    for (const stream of Map.groupBy(events, streamOf).values()) {
      const versions = stream.map(({ streamversion }) => streamversion);
      expect(versions).toEqual(versions.toSorted((a, b) => a - b));
    }
    expect(new Set(own.map(({ partition }) => partition)).size).toBe(1);
  });
});

test('topics are created with the partitions that were asked for', async () => {
  const topics = [`${env.KAFKA_TOPIC_PREFIX}passkey.registered`];
  const metadata = await withAdmin(env, (admin) => admin.fetchTopicMetadata({ topics }));
  expect(metadata.topics[0].partitions).toHaveLength(2);
});

test('the example consumer ends on the right count for each user', async () => {
  const counts = new Map();
  const example = new TetheredProcess({
    command: [process.execPath, 'examples/passkey-consumer.mjs'],
    env: { ...env, GROUP_ID: app.id },
    stopSignal: 'TERM',
    onLine: (line) => counts.set(...line.split(' has ')),
  });
  await eventually(() =>
    expect([counts.get(userId), counts.get(keeper.userId)]).toEqual(['0', '1']),
  ).finally(() => example.stop());
});
