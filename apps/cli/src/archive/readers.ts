import type { Sql } from '#libs/database';
import type { StoredMarks } from '#libs/messaging';
import { StartupError } from '#libs/runtime';
import { publishedTypeOf, topicOf } from '#libs/streams';
import { FEED_MODELS } from '../../../projection/src/projection.module.js';
import { ARCHIVED_TYPES } from './find-finished.js';

/** Whatever reads the log, and the feed position up to which it has done so. */
export interface Reader {
  name: string;
  position: number;
  /** What it is, and why it is no further if that is known. */
  description: string;
}

/** Which readers there must be, even if they have yet to record anything. */
export interface ExpectedReaders {
  /** The services that consume events. */
  services: string[];
  /** `KAFKA_TOPIC_PREFIX`, if there are brokers. */
  topicPrefix?: string;
  /** The readers that an operator says have gone for good. */
  ignored: string[];
}

interface Progress {
  checkpoints: Record<string, number>;
  models: Record<string, number>;
  groups: Record<string, StoredMarks['marks']>;
  gaps: Record<string, number>;
  /** By relay, a topic for which it holds events back. */
  held: Record<string, string>;
}

const RELAY = 'relay';

/** These two services read every topic, so a topic without a mark is one that they have not read. */
const READ_EVERY_TOPIC = ['projection', 'webhooks'];

const ARCHIVED_TOPICS = ARCHIVED_TYPES.flatMap((type) => publishedTypeOf(type) ?? []).map(topicOf);

// One statement, because a mark moves on in the commit that records its gap.
const PROGRESS = `SELECT
  (SELECT coalesce(json_object_agg(reader, position), '{}') FROM event_log.checkpoints) AS checkpoints,
  (SELECT coalesce(json_object_agg(model, position), '{}') FROM projection.positions) AS models,
  (SELECT coalesce(json_object_agg(group_id, marks), '{}') FROM messaging.topic_marks) AS groups,
  (SELECT coalesce(json_object_agg(group_id, position), '{}') FROM (
     SELECT group_id, min(position) AS position FROM messaging.gaps WHERE filled_at IS NULL GROUP BY 1
   ) unfilled) AS gaps,
  (SELECT coalesce(json_object_agg(reader, name), '{}')
   FROM event_log.checkpoints, unnest($1::text[]) AS name,
     LATERAL (SELECT FROM messaging.held_events WHERE relay = reader AND topic = name LIMIT 1) one) AS held`;

/** Every reader that the database knows of or that the settings call for, but for the ignored. */
export async function findReaders(sql: Sql, expected: ExpectedReaders): Promise<Reader[]> {
  const { services, topicPrefix, ignored } = expected;
  const [progress] = (await sql.query<Progress>(PROGRESS, [ARCHIVED_TOPICS])) as [Progress];
  const followers = new Set(Object.keys(progress.checkpoints));
  if (topicPrefix !== undefined) followers.add(topicPrefix + RELAY);
  const relays = [...followers].filter((name) => name.endsWith(RELAY) && !ignored.includes(name));
  if (relays.length === 0) for (const service of services) followers.add(service);

  const consumers = [
    ...[...followers].map((name) => follower(name, progress)),
    ...relays.flatMap((relay) =>
      services.map((service) => kafkaGroup(relay.slice(0, -RELAY.length), service, progress)),
    ),
  ];
  const names = consumers.map(({ name }) => name);
  const unknown = ignored.find((name) => !names.includes(name));
  if (unknown !== undefined) {
    throw new StartupError(`${unknown} is no reader that can be ignored; use ${names.join(', ')}`);
  }
  const models = [...FEED_MODELS.keys()].map((name) => ({
    name,
    position: progress.models[name] ?? 0,
    description: 'a read model of the projection service',
  }));
  return [...consumers.filter(({ name }) => !ignored.includes(name)), ...models];
}

function follower(name: string, { checkpoints, held }: Progress): Reader {
  if (held[name]) {
    return { name, position: 0, description: `it holds events for the topic ${held[name]}` };
  }
  const description = name.endsWith(RELAY) ? 'the relay to Kafka' : 'a consumer of the log';
  return { name, position: checkpoints[name] ?? 0, description };
}

/** The relay's checkpoint shows only that an event was sent. The group's marks show that it was read. */
function kafkaGroup(prefix: string, service: string, { groups, gaps }: Progress): Reader {
  const name = `${prefix}keyloom-${service}`;
  const marks = groups[name] ?? {};
  const topics = [
    ...Object.keys(marks),
    ...(READ_EVERY_TOPIC.includes(service) ? ARCHIVED_TOPICS : []),
  ];
  const places = topics.map((topic) => ({
    position: marks[topic]?.position ?? 0,
    description: `a Kafka group, on the topic ${prefix}${topic}`,
  }));
  const gap = gaps[name];
  if (gap !== undefined) places.push({ position: gap, description: 'a Kafka group, in a gap' });
  const [slowest] = places.toSorted((a, b) => a.position - b.position);
  return { name, position: 0, description: 'a Kafka group that has read nothing', ...slowest };
}
