import { request } from 'node:http';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { ALL_TOPICS } from '#libs/streams';
import { describeWith } from '#test/describe-with';
import { ok } from '#test/http';
import { eventsOn, kcat, produce, withAdmin } from '#test/kafka';
import {
  createDatabase,
  launch,
  newSecrets,
  newTopicPrefix,
  query,
  runKeyloom,
} from '#test/launch';
import { publishedEvents } from '#test/storage';
import { TestApp } from '#test/test-app';
import { eventually, race } from '#test/waiting';

describeWith(['kcat'], 'a standalone database that is switched to Kafka', () => {
  let env, keyloom, app, early;
  const sql = (text, values) => query(env.DATABASE_URL, text, values);
  const idsOn = async (topic) => (await eventsOn(env, topic)).map(({ id }) => id).sort();
  const idsInLog = async (type) => (await publishedEvents(app, type)).map(({ id }) => id).sort();
  const projected = (userId) =>
    sql('SELECT FROM projection.has_passkey WHERE user_id = $1', [userId]);
  const deadLetters = async () =>
    (await runKeyloom(['dead-letters'], env)).stdout
      .split('\n')
      .filter(Boolean)
      .map((line) => JSON.parse(line));

  beforeAll(async () => {
    const before = await launch(['start'], {
      ...newSecrets(),
      DATABASE_URL: await createDatabase(),
    });
    app = await TestApp.create({ target: before.target });
    early = await race(5, () => app.enrol());
    await before.stop();
    const kafka = {
      KAFKA_BROKERS: process.env.TEST_KAFKA_BROKERS,
      KAFKA_TOPIC_PREFIX: newTopicPrefix(),
    };
    env = { ...before.target.env, ...kafka, KAFKA_PARTITIONS: '1' };
    keyloom = await launch(['start'], env);
  });
  afterAll(() => keyloom.stop());

  test('keeps its users, and its whole history reaches the topics', async () => {
    await app.signInWithPasskey(early[0].passkey);
    await app.enrol();
    const inLog = await idsInLog('user.passkey.registered');
    expect(inLog).toHaveLength(6);
    await eventually(async () => expect(await idsOn('passkey.registered')).toEqual(inLog));
  });

  test('republish refills a lost topic under the same ids', async () => {
    const topic = `${env.KAFKA_TOPIC_PREFIX}identifier.created`;
    await withAdmin(env, async (admin) => {
      await admin.deleteTopics({ topics: [topic] });
      await eventually(async () => expect(await admin.listTopics()).not.toContain(topic));
    });
    const { stdout } = await runKeyloom(['republish', '--topic', 'identifier.created'], env);
    expect(stdout).toBe('Republished 6 events.\n');
    expect(await idsOn('identifier.created')).toEqual(await idsInLog('user.identifier.created'));
    expect((await runKeyloom(['republish', '--since', '2999-01-01'], env)).stdout).toContain(
      ' 0 events',
    );
    expect((await runKeyloom(['republish', '--topic', 'nope'], env)).stderr).toMatch(
      /nope is no topic/,
    );
  });

  test('rebuild mends a read model under traffic, and shows its progress', async () => {
    await sql('UPDATE projection.has_passkey SET passkey_count = 9');
    let isDone = false;
    const rebuilding = runKeyloom(['rebuild', 'has_passkey'], env).finally(() => (isDone = true));
    while (!isDone) expect((await (await app.enrol()).session.refresh()).has_passkey).toBe(true);
    expect(await rebuilding).toMatchObject({
      status: 0,
      stderr: expect.stringMatching(/\d+ of \d+ events/),
    });
    const count = (await idsInLog('user.passkey.registered')).length;
    await eventually(async () =>
      expect(await sql('SELECT passkey_count FROM projection.has_passkey')).toEqual(
        Array(count).fill({ passkey_count: 1 }),
      ),
    );
  });

  test('a poison record goes to the dead-letter topic and blocks nothing', async () => {
    await produce(env, 'passkey.registered', [
      { value: 'not json' },
      { value: null },
      { value: '{"id":1}' },
    ]);
    const { userId } = await app.enrol();
    await eventually(async () => expect(await projected(userId)).toHaveLength(1));
    const letters = (await kcat(env, 'dead_letter')).filter(({ headers }) =>
      headers.includes('projection'),
    );
    expect(letters.map(({ payload }) => payload).sort()).toEqual(['not json', null, '{"id":1}']);
    await eventually(async () => expect(await deadLetters()).toHaveLength(9));
    expect((await deadLetters()).filter(({ consumer }) => consumer === 'projection')).toMatchObject(
      [{ value: 'not json' }, { value: '' }, { value: '{"id":1}' }],
    );
    expect((await runKeyloom(['dead-letters', 'discard', 'all'], env)).stdout).toBe(
      'Discarded: 9.\n',
    );
  });

  test('a record that keeps failing is set aside, and can be retried once the cause is gone', async () => {
    await sql('ALTER TABLE projection.has_passkey ADD CONSTRAINT broken CHECK (false) NOT VALID');
    const { userId } = await app.enrol();
    await eventually(async () => expect(await deadLetters()).toHaveLength(1));
    const [{ id, error }] = await deadLetters();
    expect(error).toContain('broken');
    await sql('ALTER TABLE projection.has_passkey DROP CONSTRAINT broken');
    expect((await runKeyloom(['dead-letters', 'retry', id], env)).status).toBe(0);
    await eventually(async () => expect(await deadLetters()).toEqual([]));
    expect(await projected(userId)).toHaveLength(1);
  });

  test('a stop answers the request in hand, and leaves the consumer group', async () => {
    const { PORT, ...shared } = env;
    const group = `${env.KAFKA_TOPIC_PREFIX}keyloom-sessions`;
    const members = async () =>
      (await withAdmin(env, (admin) => admin.describeGroups([group]))).groups[0].members.length;
    const replica = await launch(['serve', 'sessions'], { ...shared, PUBLIC_URL: app.target.url });
    await eventually(() => expect(replica.output.join()).toContain('joined its group'));
    expect(await members()).toBe(2);

    const headers = {
      authorization: `Bearer ${app.target.key}`,
      'content-type': 'application/json',
    };
    const url = `${replica.target.url}/v2/session/apps/${app.id}/users`;
    const slow = request(url, { method: 'POST', headers: { ...headers, expect: '100-continue' } });
    await new Promise((resolve) => slow.on('continue', resolve));
    const stopped = replica.stop();
    await eventually(() => expect(fetch(`${replica.target.url}/healthz`)).rejects.toThrow());
    const answer = await new Promise((resolve) => slow.on('response', resolve).end('{}'));
    expect(answer.resume().statusCode).toBe(201);
    await stopped;
    expect(await members()).toBe(1);
    expect(replica.output.filter((line) => !line.includes('"level":"info"'))).toEqual([]);
  });

  test('topics that the operator manages are left alone, and filled once they exist', async () => {
    const { PORT, ...shared } = env;
    const managed = { ...shared, KAFKA_TOPIC_PREFIX: newTopicPrefix(), KAFKA_CREATE_TOPICS: 'off' };
    const names = ALL_TOPICS.map((topic) => managed.KAFKA_TOPIC_PREFIX + topic);
    const replica = await launch(['serve', 'config'], { ...managed, PUBLIC_URL: app.target.url });
    await eventually(() => expect(replica.output.join()).toContain('cannot publish to Kafka'));
    await ok(app.via(replica.target).manage('GET', 'config/passkey'));
    await withAdmin(env, async (admin) => {
      expect((await admin.listTopics()).filter((name) => names.includes(name))).toEqual([]);
      await admin.createTopics({
        topics: names.map((topic) => ({ topic })),
        waitForLeaders: false,
      });
    });
    await eventually(async () =>
      expect((await eventsOn(managed, 'user.created')).length).toBeGreaterThan(5),
    );
    await replica.stop();
  });
});
