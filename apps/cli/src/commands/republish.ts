import { type RecordedEvent, replayFeed, toCloudEvents } from '#libs/event-store';
import { KafkaCluster, Publisher } from '#libs/messaging';
import { type ProcessContext, StartupError } from '#libs/runtime';
import { readEnvironment } from '#libs/settings';
import { PUBLISHED_TYPES, topicOf } from '#libs/streams';
import { logger } from '#libs/telemetry';
import { feedProgress, holdOffArchives, openDatabase } from './operator.js';

export interface RepublishOptions {
  topic?: string[];
  since?: string;
}

export async function republish(
  { cleanup }: ProcessContext,
  options: RepublishOptions,
): Promise<void> {
  // The log must not mix with the command's output.
  logger.level = 'silent';
  const env = readEnvironment();
  const kafka = new KafkaCluster(env);
  const known = PUBLISHED_TYPES.map(topicOf);
  const topics = (options.topic ?? known).map((name) => {
    const topic = known.find((each) => name === each || name === kafka.prefix + each);
    if (!topic) throw new StartupError(`${name} is no topic; use one of ${known.join(', ')}`);
    return topic;
  });
  const { since = '1970-01-01' } = options;
  const from = /^\d{4}-\d\d-\d\d(T.*(Z|[+-]\d\d:\d\d))?$/.test(since) ? Date.parse(since) : NaN;
  if (Number.isNaN(from)) throw new StartupError('--since must be like 2026-01-31T12:00:00Z');

  const database = await openDatabase(env, cleanup);
  await holdOffArchives(database, cleanup);
  const publisher = cleanup.adopt(new Publisher(kafka), (open) => open.close());
  const missing = await publisher.missingTopics();
  const leftOut = new Set<string>();
  let count = 0;
  const publish = async (events: RecordedEvent[]): Promise<void> => {
    const recent = toCloudEvents(events.filter(({ occurredAt }) => occurredAt.getTime() >= from));
    const wanted = recent.filter(({ type }) => topics.includes(topicOf(type)));
    const { send = [], skip = [] } = Object.groupBy(wanted, ({ type }) =>
      missing.includes(topicOf(type)) ? 'skip' : 'send',
    );
    await publisher.publish(send);
    count += send.length;
    for (const { type } of skip) leftOut.add(kafka.prefix + topicOf(type));
  };
  await replayFeed(database, publish, feedProgress());
  console.log(`Republished ${count} events.`);
  if (leftOut.size > 0) {
    throw new StartupError(`create ${[...leftOut].join(', ')}, and republish with --topic`);
  }
}
