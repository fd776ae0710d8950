import type { Sql } from '#libs/database';
import {
  explainKafkaFailure,
  findPartitions,
  gapCause,
  type KafkaCluster,
  type PartitionRange,
  readAllRecords,
  readLastRecords,
  readTopicMarks,
} from '#libs/messaging';
import { StartupError } from '#libs/runtime';
import { isPublishedType, topicOf } from '#libs/streams';
import { LOST_EVENT_TYPES } from './lost-event.js';
import { parseSavedEvents, type SavedEvent, type Source } from './saved-event.js';

const TOPICS = LOST_EVENT_TYPES.flatMap((type) => (isPublishedType(type) ? topicOf(type) : []));

/** The events on the topics that matter to a restore. Those of sign-ins are too long to read. */
export function topicSource(kafka: KafkaCluster, sql: Sql): Source {
  const gaps: string[] = [];

  async function* read(): AsyncGenerator<SavedEvent> {
    const partitions = await findPartitions(kafka, TOPICS);
    gaps.push(...(await findGaps(kafka, sql, partitions)));
    for await (const { value } of readAllRecords(kafka, partitions)) {
      // Keyloom wrote no record that is not an event, so nothing is lost with one.
      yield* parseSavedEvents(String(value)) ?? [];
    }
    // A stream of passkeys grows fastest by its sign-ins, so these may have the highest versions.
    const uses = await findPartitions(kafka, [topicOf('user.passkey.used')]);
    for (const { value } of await readLastRecords(kafka, uses)) {
      yield* parseSavedEvents(String(value)) ?? [];
    }
  }

  async function* readOrExplain(): AsyncGenerator<SavedEvent> {
    try {
      yield* read();
    } catch (error) {
      throw new StartupError(
        `nothing was changed, because the topics cannot be read: ${explainKafkaFailure(error)}. To go on without them, use --from or unset KAFKA_BROKERS.`,
      );
    }
  }

  return { name: 'the topics', events: readOrExplain(), gaps };
}

/** `projection` reads every topic, so its marks in the backup show where each topic was at that time. */
async function findGaps(
  kafka: KafkaCluster,
  sql: Sql,
  partitions: PartitionRange[],
): Promise<string[]> {
  const { marks } = await readTopicMarks(sql, kafka.groupOf('projection'));
  const { topics } = await kafka.inspector.describe(TOPICS.map((topic) => kafka.prefix + topic));
  return topics.flatMap(({ name, id, state }) => {
    if (state !== 'present') return `The topic ${name} is ${state}.`;
    const offsets = partitions
      .filter(({ topic }) => topic === name)
      .map(({ low, high }) => ({ low, high, committed: -1 }));
    const cause = gapCause(marks[name.slice(kafka.prefix.length)], { id, partitions: offsets });
    return cause ? `The topic ${name} may have lost records since the backup.` : [];
  });
}
