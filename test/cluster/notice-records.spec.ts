import { expect, test } from '@jest/globals';
import { newId } from '#libs/contracts';
import { activityOf } from '#test/activity';
import { produce } from '#test/kafka';
import {
  createDatabase,
  launch,
  newSecrets,
  newTopicPrefix,
  query,
  runKeyloom,
} from '#test/launch';
import { openNoticeInbox } from '#test/notices';
import { publishedEvents } from '#test/storage';
import { TestApp } from '#test/test-app';

test('a republish, a duplicate and a forged record send no notice', async () => {
  await using cleanup = new AsyncDisposableStack();
  const env = {
    ...{ ...newSecrets(), DATABASE_URL: await createDatabase() },
    ...{ KAFKA_BROKERS: process.env.TEST_KAFKA_BROKERS, KAFKA_TOPIC_PREFIX: newTopicPrefix() },
    KAFKA_PARTITIONS: '1',
  };
  const { target } = cleanup.adopt(await launch(['start'], env), (it) => it.stop());
  const app = await TestApp.create({ target });
  const early = await app.enrol();
  const inbox = await openNoticeInbox(app);
  const told = await app.enrol();
  await activityOf(app, told.userId, 'user.notice.delivered', 1);

  expect(await runKeyloom(['republish'], env)).toMatchObject({ status: 0 });
  const [, event] = await publishedEvents(app, 'user.passkey.registered');
  const forged = { ...event, id: newId('evt') };
  const redirected = { ...event, data: { ...event.data, user_id: early.userId } };
  const records = [event, forged, redirected].map((each) => ({ value: JSON.stringify(each) }));
  await produce(env, 'passkey.registered', records);

  // The topic has one partition, so this user's record comes after all of those.
  const last = await app.enrol();
  await activityOf(app, last.userId, 'user.notice.delivered', 1);
  const users = [told.userId, last.userId];
  expect(inbox.notices().map(({ user_id }) => user_id)).toEqual(users);
  const queued = await query(env.DATABASE_URL, 'SELECT user_id FROM notices.messages ORDER BY id');
  expect(queued.map(({ user_id }) => user_id)).toEqual(users);
});
