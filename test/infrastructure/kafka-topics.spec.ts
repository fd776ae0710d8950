import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { ALL_TOPICS } from '#libs/streams';
import { describeWith } from '#test/describe-with';
import { ok } from '#test/http';
import { createTopics, eventsOn, kafkaFor, startBroker, withAdmin } from '#test/kafka';
import { createDatabase, launch, newFolder, newSecrets, query, runKeyloom } from '#test/launch';
import { readMetric } from '#test/metrics';
import { subscribe } from '#test/receiver';
import { publishedEvents } from '#test/storage';
import { email, TestApp } from '#test/test-app';
import { eventually, race } from '#test/waiting';

const [CREATED, IDENTIFIED, UPDATED] = ['user.created', 'identifier.created', 'profile.updated'];
const TYPES = ['user.created', 'user.identifier.created', 'user.profile.updated'];
const CODECS = { [CREATED]: 'lz4', [IDENTIFIED]: 'snappy', [UPDATED]: 'zstd' };
const GROUP = 'keyloom-webhooks';

describeWith(['java', 'mvn', 'kcat'], 'topics that an operator manages', () => {
  const dataDir = newFolder();
  let broker, env, keyloom, app, hook;

  const soon = (check) => eventually(check, 90_000);
  const logged = (pattern) => soon(() => expect(keyloom.output.join('\n')).toMatch(pattern));
  const metric = (series) => readMetric(keyloom.target, series);
  const filled = () => metric('keyloom_consumer_gap_events_total{consumer="webhooks"}');
  const ids = (events) => events.map(({ id }) => id);
  const create = (...topics) =>
    createTopics(
      env,
      Object.fromEntries(
        topics.map((topic) => [topic, { 'compression.type': CODECS[topic] ?? 'producer' }]),
      ),
    );
  const remove = (...topics) =>
    withAdmin(env, async (admin) => {
      await admin.deleteTopics({ topics });
      await soon(async () =>
        expect((await admin.listTopics()).filter((name) => topics.includes(name))).toEqual([]),
      );
    });
  const rename = (via, userId, name) =>
    ok(via.manage('PATCH', `users/${userId}/profile`, { name }));
  /** One event on each of the three topics. */
  const addUser = async (via = app) =>
    rename(via, await via.createUser({ identifiers: [email()] }), 'A');
  const allDelivered = async (types = TYPES) => {
    const expected = ids(
      (await publishedEvents(app)).filter(({ type }) => types.includes(type)),
    ).sort();
    await soon(() => expect(ids(hook.events()).sort()).toEqual(expected));
  };
  const hasPassed = (positionQuery) =>
    soon(async () => {
      const behind = `SELECT (SELECT max(position + length - 1) FROM event_log.feed) - (${positionQuery})
        + (SELECT count(*) FROM event_log.unpositioned) AS count`;
      expect(await query(env.DATABASE_URL, behind)).toEqual([{ count: '0' }]);
    });
  const allRelayed = () =>
    hasPassed(`SELECT position FROM event_log.checkpoints WHERE reader = 'relay'`);
  const allMarked = () =>
    hasPassed(
      `SELECT min((value->>'position')::bigint) FROM messaging.topic_marks, json_each(marks) WHERE group_id = '${GROUP}'`,
    );

  beforeAll(async () => {
    const properties = () => ({
      'log.retention.check.interval.ms': '500',
      'log.initial.task.delay.ms': '0',
    });
    broker = await startBroker({ dataDir, properties });
    env = {
      ...newSecrets(),
      ...broker.env,
      DATABASE_URL: await createDatabase(),
      KAFKA_CREATE_TOPICS: 'off',
    };
    await create(...ALL_TOPICS.filter((topic) => topic !== UPDATED));
    keyloom = await launch(['start'], env);
    app = await TestApp.bare(keyloom.target);
    hook = await subscribe(app, TYPES);
  }, 300_000);
  afterAll(async () => {
    await keyloom?.stop();
    await broker?.stop();
  });

  test('a missing topic is named, stops no other, and gets its events in order once it appears', async () => {
    const userId = await app.createUser();
    for (let n = 0; n < 20; n++) await rename(app, userId, `Before ${n}`);
    await race(5, () => addUser());
    await allDelivered(TYPES.slice(0, 2));
    await logged(/"warn".*the topic profile.updated is missing; create it/);
    await allRelayed();
    expect(await metric(`keyloom_kafka_topic_missing{topic="${UPDATED}"}`)).toBe(1);
    expect(await metric(`keyloom_kafka_topic_missing{topic="${CREATED}"}`)).toBe(0);
    expect(await metric(`keyloom_relay_held_events{topic="${UPDATED}"}`)).toBe(25);
    expect(await metric('keyloom_consumer_lag_events{consumer="webhooks"}')).toBeDefined();
    expect(await runKeyloom(['republish', '--topic', UPDATED], env)).toMatchObject({
      status: 1,
      stderr: expect.stringContaining(`create ${UPDATED}`),
    });

    // The user goes on changing while the held events leave, and no change may overtake them.
    await create(UPDATED);
    await soon(async () => {
      await rename(app, userId, `During ${Math.random()}`);
      expect(await metric(`keyloom_relay_held_events{topic="${UPDATED}"}`)).toBe(0);
    });
    await rename(app, userId, 'After');
    await allDelivered();
    expect(ids(await eventsOn(env, UPDATED))).toEqual(ids(await publishedEvents(app, TYPES[2])));
    expect(await metric(`keyloom_kafka_topic_missing{topic="${UPDATED}"}`)).toBe(0);
    expect(await filled()).toBe(0);
  });

  test.each(Object.entries(CODECS))(
    '%s is read in %s, whoever compressed it',
    async (topic, codec) => {
      // The broker compressed what the relay sent: these are the codec's bits in the first batch.
      const segment = readFileSync(join(dataDir, `kafka/logs/${topic}-0/${'0'.repeat(20)}.log`));
      expect(segment.readInt16BE(21) & 7).toBe({ snappy: 2, lz4: 3, zstd: 4 }[codec]);

      // Batches of several blocks, from the broker's Java library and from librdkafka.
      const values = Array.from(
        { length: 2000 },
        (_, n) => `${n} ${Math.random()} ${'ab'.repeat(50)}`,
      );
      const topics = { [`java.${codec}`]: { 'compression.type': codec }, [`c.${codec}`]: {} };
      await createTopics(env, topics);
      const send = (to, ...more) =>
        execFileSync(
          'kcat',
          ['-P', '-b', env.KAFKA_BROKERS, '-t', to, '-X', 'linger.ms=200', ...more],
          { input: values.join('\n') },
        );
      send(`java.${codec}`);
      send(`c.${codec}`, '-X', `compression.codec=${codec}`);
      const consumer = kafkaFor(env).client.consumer({ groupId: codec, maxWaitTimeInMs: 100 });
      const read = { [`java.${codec}`]: [], [`c.${codec}`]: [] };
      await consumer.subscribe({ topics: Object.keys(topics), fromBeginning: true });
      await consumer.run({
        eachBatch: async ({ batch }) =>
          void read[batch.topic].push(...batch.messages.map(({ value }) => String(value))),
      });
      await soon(() => expect(Object.values(read).flat()).toHaveLength(4000)).finally(() =>
        consumer.disconnect(),
      );
      expect(Object.values(read)).toEqual([values, values]);
    },
  );

  test('what Kafka lost while a consumer was down is taken from the log, and counted', async () => {
    await allMarked();
    await keyloom.stop();
    const writer = await launch(['serve', 'sessions'], { ...env, PUBLIC_URL: keyloom.target.url });
    try {
      const via = app.via(writer.target);
      await race(3, () => addUser(via));
      await allRelayed();
      await withAdmin(env, async (admin) => {
        const retain = (value) =>
          admin.alterConfigs({
            resources: [
              { type: 2, name: CREATED, configEntries: [{ name: 'retention.ms', value }] },
            ],
          });
        await retain('1');
        await soon(async () => {
          const [{ low, high }] = await admin.fetchTopicOffsets(CREATED);
          expect(low).toBe(high);
        });
        await retain('-1');

        // One new topic stays empty. The other grows past the old offset, which is still committed.
        const [{ partitions }] = await admin.fetchOffsets({ groupId: GROUP, topics: [IDENTIFIED] });
        expect(partitions[0].offset).toBe('6');
        await remove(IDENTIFIED, UPDATED);
        await create(IDENTIFIED, UPDATED);
        await race(10, () => via.createUser({ identifiers: [email()] }));
        await soon(async () => expect(await eventsOn(env, IDENTIFIED)).toHaveLength(10));
        await admin.setOffsets({ groupId: GROUP, topic: IDENTIFIED, partitions });
      });
    } finally {
      await writer.stop();
    }

    const { stdout } = await runKeyloom(['doctor'], env);
    expect(stdout).toMatch(/^WARN +group keyloom-webhooks: the topic user.created has dropped/m);
    expect(stdout).toMatch(
      /^WARN +group keyloom-webhooks: the topic identifier.created was made anew/m,
    );

    keyloom = await launch(['start'], keyloom.target.env);
    await allDelivered();
    await logged(
      /"warn".*webhooks will fill a gap from the log: the topic user.created has dropped/,
    );
    await logged(
      /"warn".*webhooks will fill a gap from the log: the topic identifier.created was made anew/,
    );
    await logged(
      /"warn".*webhooks will fill a gap from the log: the topic profile.updated was made anew/,
    );
    await soon(async () => expect(await filled()).toBe(3 * 3 + 10 * 2));
    expect(await metric('keyloom_consumer_gaps{consumer="webhooks"}')).toBe(2);
    expect(await metric('keyloom_consumer_gaps{consumer="sessions"}')).toBe(0);
    const activity = 'SELECT FROM projection.activity WHERE id = ANY($1)';
    const updates = ids(await publishedEvents(app, TYPES[2]));
    await soon(async () =>
      expect(await query(env.DATABASE_URL, activity, [updates])).toHaveLength(updates.length),
    );
  });

  test('a topic that is deleted under traffic stops no other, and loses nothing', async () => {
    await remove(CREATED);
    await race(3, () => addUser());
    const others = async () =>
      ids((await publishedEvents(app)).filter(({ type }) => TYPES.slice(1).includes(type)));
    await soon(async () =>
      expect(ids(hook.events())).toEqual(expect.arrayContaining(await others())),
    );
    await create(CREATED);
    await addUser();
    await allDelivered();
    await soon(async () => expect(await eventsOn(env, CREATED)).toHaveLength(4));
    expect(await query(env.DATABASE_URL, 'SELECT FROM messaging.dead_letters')).toEqual([]);
  });
});
