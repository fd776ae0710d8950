import type { KafkaCluster } from './kafka-cluster.js';
import type { PartitionRange, TopicRecord } from './kafka-inspector.js';

export type { PartitionRange, TopicRecord };

/** The partitions of those of the topics that exist. Unlike `KafkaCluster.topics`, it creates none. */
export async function findPartitions(
  { inspector, prefix }: KafkaCluster,
  topics: string[],
): Promise<PartitionRange[]> {
  const metadata = await inspector.describe(topics.map((topic) => prefix + topic));
  const present = metadata.topics.filter(({ state }) => state === 'present');
  return inspector.ranges(present.map(({ name }) => name));
}

/** The last record of each partition that has any. */
export async function readLastRecords(
  { inspector }: KafkaCluster,
  partitions: PartitionRange[],
): Promise<TopicRecord[]> {
  const filled = partitions.filter(({ low, high }) => low < high);
  return inspector.fetch(
    filled.map(({ topic, partition, high }) => ({ topic, partition, offset: high - 1 })),
  );
}

/** Every record of the partitions. It moves no group's offsets. */
export async function* readAllRecords(
  { inspector }: KafkaCluster,
  partitions: PartitionRange[],
): AsyncGenerator<TopicRecord> {
  for (const { topic, partition, low, high } of partitions) {
    for (let offset = low; offset < high;) {
      const records = await inspector.fetch([{ topic, partition, offset }]);
      yield* records;
      // Compaction leaves offsets without a record.
      offset = (records.at(-1)?.offset ?? offset) + 1;
    }
  }
}
