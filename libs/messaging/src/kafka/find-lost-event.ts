import type { Database } from '#libs/database';
import { EventFinder, readRestoreAlarm } from '#libs/event-store';
import { PUBLISHED_TYPES, type PublishedType, topicOf } from '#libs/streams';
import { type AnyEvent, parseAnyEvent } from '../parse-record.js';
import type { KafkaCluster } from './kafka-cluster.js';
import { findPartitions, readLastRecords } from './read-topics.js';

/** An archive drops these from the log, and keeps their number for each day. */
const COUNTED_WHEN_ARCHIVED = ['user.session.created', 'user.passkey.assertion_failed'];

/** It drops these without a trace, so their absence shows nothing. */
const NOT_COUNTED: PublishedType[] = [
  'user.passkey.used',
  'user.session.revoked',
  'user.stepup.granted',
];

const TOPICS = PUBLISHED_TYPES.filter((type) => !NOT_COUNTED.includes(type)).map(topicOf);

/**
 * Looks at the last record of each partition for an event that the log lacks, as it does after a
 * restore. The record may be forged, so this is a reason for an alarm and for nothing else.
 */
export async function findLostEvent(
  database: Database,
  kafka: KafkaCluster,
): Promise<{ description: string; time: Date } | undefined> {
  const records = await readLastRecords(kafka, await findPartitions(kafka, TOPICS));
  const { quietUntil, now } = await readRestoreAlarm(database);
  const log = new EventFinder(database);

  const findings = records.map(async ({ topic, value }) => {
    const event = value && parseAnyEvent(value);
    if (!event) return undefined;
    const time = new Date(event.time);
    // A time in the future would keep the alarm from ever being settled.
    if (time <= quietUntil || time > now) return undefined;
    if ((await log.originalOf(event)) ?? (await mayBeArchived(database, event))) return undefined;
    const description = `the topic ${topic} holds ${event.id} of ${event.time}, which the log lacks`;
    return { description, time };
  });
  return (await Promise.all(findings)).find((finding) => finding !== undefined);
}

async function mayBeArchived(
  database: Database,
  { type, appid, time }: AnyEvent,
): Promise<boolean> {
  if (!COUNTED_WHEN_ARCHIVED.includes(type)) return false;
  const counts = await database.query(
    'SELECT FROM event_log.archived_counts WHERE app_id = $1 AND day = $2 LIMIT 1',
    [appid, time.slice(0, 10)],
  );
  return counts.length > 0;
}
