import { createRequire } from 'node:module';
import type { Broker, Cluster, KafkaConfig, Logger } from 'kafkajs';
import {
  type ClusterMetadata,
  decodeMetadataResponse,
  encodeMetadataRequest,
  METADATA,
} from './metadata-request.js';
import { findSaslMismatch } from './sasl-mismatch.js';

interface RawRequest {
  request: typeof METADATA & { encode: () => { buffer: Buffer } };
  response: { decode: (payload: Buffer) => unknown; parse: (decoded: unknown) => unknown };
}

interface FetchAnswer {
  responses: {
    topicName: string;
    partitions: {
      partition: number;
      messages: { offset: string; value: Buffer | null; isControlRecord?: boolean }[];
    }[];
  }[];
}

interface InnerBroker extends Broker {
  versions: Record<number, { maxVersion: number } | undefined>;
  connectionPool: { send: (request: RawRequest) => Promise<unknown> };
  heartbeat(member: {
    groupId: string;
    groupGenerationId: number;
    memberId: string;
  }): Promise<void>;
}

interface InnerCluster extends Cluster {
  targetTopics: Set<string>;
  brokerPool: { findConnectedBroker: () => Promise<InnerBroker> };
  findBroker(node: { nodeId: string }): Promise<InnerBroker>;
}

// kafkajs's admin client knows no topic ids or rights, and fails a whole request for one missing
// topic. These are the parts beneath it, which is why its version is pinned.
const require = createRequire(import.meta.url);
const ClusterClient = require('kafkajs/src/cluster') as new (
  options: KafkaConfig & { logger: Logger; allowAutoTopicCreation: boolean },
) => InnerCluster;
const Encoder = require('kafkajs/src/protocol/encoder') as new () => {
  writeBuffer: (bytes: Buffer) => { buffer: Buffer };
};

/** Where a partition starts and ends, and the group's offset in it, negative if it has none. */
export interface PartitionOffsets {
  low: number;
  high: number;
  committed: number;
}

/** A place in a topic, which is named with its prefix. */
export interface TopicPlace {
  topic: string;
  partition: number;
  offset: number;
}

export interface TopicRecord extends TopicPlace {
  /** Null for a tombstone, and for the marker of a transaction. */
  value: Buffer | null;
}

/** The offsets from `low` up to `high`, which is the next that the partition will give out. */
export interface PartitionRange extends Omit<TopicPlace, 'offset'> {
  low: number;
  high: number;
}

const FETCH_BYTES = 1024 * 1024;

/** Asks the brokers about topics and groups, and changes nothing. Its connections stay open. */
export class KafkaInspector {
  private connection?: Promise<InnerCluster>;

  constructor(
    private readonly config: KafkaConfig,
    private readonly logger: Logger,
  ) {}

  describe(names: string[], { withRights = false } = {}): Promise<ClusterMetadata> {
    return this.use(async (cluster) => {
      const broker = await cluster.brokerPool.findConnectedBroker();
      const newest = broker.versions[METADATA.apiKey]?.maxVersion ?? 0;
      if (newest < METADATA.apiVersion) return describeWithoutIds(broker, names);
      const encode = (): { buffer: Buffer } =>
        new Encoder().writeBuffer(encodeMetadataRequest(names, withRights));
      return (await broker.connectionPool.send({
        request: { ...METADATA, encode },
        response: { decode: decodeMetadataResponse, parse: (decoded) => decoded },
      })) as ClusterMetadata;
    });
  }

  /** By topic and partition. The group's offsets are read first, so none is rightly past its end. */
  async offsets(groupId: string, topics: string[]): Promise<Map<string, PartitionOffsets[]>> {
    if (topics.length === 0) return new Map();
    return this.use(async (cluster) => {
      const wanted = await partitionsOf(cluster, topics);
      const coordinator = await cluster.findGroupCoordinator({ groupId });
      const { responses: committed } = await coordinator.offsetFetch({ groupId, topics: wanted });
      const ranges = await rangesOf(cluster, wanted);
      return new Map(
        topics.map((topic) => [
          topic,
          ranges
            .filter((range) => range.topic === topic)
            .map(({ partition, low, high }) => ({
              ...{ low, high },
              committed: offsetIn(committed, topic, partition),
            })),
        ]),
      );
    });
  }

  /** What each partition of these topics holds. It needs no group. */
  async ranges(topics: string[]): Promise<PartitionRange[]> {
    if (topics.length === 0) return [];
    return this.use(async (cluster) => rangesOf(cluster, await partitionsOf(cluster, topics)));
  }

  /** Some of the records from each place on, without joining a group. Call `ranges` first. */
  fetch(places: TopicPlace[]): Promise<TopicRecord[]> {
    return this.use(async (cluster) => {
      const byLeader = Map.groupBy(places, ({ topic, partition }) => {
        const partitions = cluster.findTopicPartitionMetadata(topic);
        return partitions.find(({ partitionId }) => partitionId === partition)?.leader;
      });
      const fetches = [...byLeader].map(async ([leader, led]) =>
        fetchFrom(await cluster.findBroker({ nodeId: String(leader) }), led),
      );
      return (await Promise.all(fetches)).flat();
    });
  }

  /**
   * What a broker says to a heartbeat from a member that does not exist. It checks the right to
   * read the group first. Looking for the coordinator instead would create the offsets topic.
   */
  probeGroup(nodeId: number, groupId: string): Promise<'refused' | 'coordinator' | 'elsewhere'> {
    return this.use(async (cluster) => {
      await cluster.refreshMetadataIfNecessary();
      const broker = await cluster.findBroker({ nodeId: String(nodeId) });
      try {
        await broker.heartbeat({ groupId, groupGenerationId: -1, memberId: 'keyloom-doctor' });
        return 'coordinator';
      } catch (error) {
        const { type } = error as { type?: string };
        if (!type) throw error;
        if (type === 'GROUP_AUTHORIZATION_FAILED') return 'refused';
        return type === 'UNKNOWN_MEMBER_ID' ? 'coordinator' : 'elsewhere';
      }
    });
  }

  /** It does not wait, since a broker may be silent. */
  close(): void {
    if (this.connection) void disconnect(this.connection);
    this.connection = undefined;
  }

  private async use<Result>(work: (cluster: InnerCluster) => Promise<Result>): Promise<Result> {
    const connection = (this.connection ??= this.connect());
    try {
      return await work(await connection);
    } catch (error) {
      if (this.connection === connection) this.connection = undefined;
      throw (await findSaslMismatch(error, this.config, this.logger)) ?? error;
    } finally {
      // After another caller's failure, too: kafkajs reconnects for work that is still under way.
      if (this.connection !== connection) void disconnect(connection);
    }
  }

  private async connect(): Promise<InnerCluster> {
    const cluster = new ClusterClient({
      ...this.config,
      logger: this.logger,
      enforceRequestTimeout: true,
      allowAutoTopicCreation: false,
    });
    await cluster.connect().catch(async (error: unknown) => {
      await cluster.disconnect();
      throw error;
    });
    return cluster;
  }
}

function disconnect(connection: Promise<Cluster>): Promise<void> {
  return connection.then((cluster) => cluster.disconnect()).catch(() => undefined);
}

type TopicPartitions = { topic: string; partitions: { partition: number; offset: string }[] }[];

async function partitionsOf(cluster: InnerCluster, topics: string[]): Promise<TopicPartitions> {
  // Callers share the client's metadata, so topics are only added until the next failure.
  for (const topic of topics) cluster.targetTopics.add(topic);
  await cluster.refreshMetadata();
  if (topics.some((topic) => cluster.findTopicPartitionMetadata(topic).length === 0)) {
    await cluster.refreshMetadata();
  }
  return topics.map((topic) => ({
    topic,
    partitions: cluster
      .findTopicPartitionMetadata(topic)
      .map((_, partition) => ({ partition, offset: '' })),
  }));
}

async function rangesOf(cluster: Cluster, wanted: TopicPartitions): Promise<PartitionRange[]> {
  const edge = (fromBeginning: boolean): ReturnType<Cluster['fetchTopicsOffset']> =>
    cluster.fetchTopicsOffset(wanted.map((each) => ({ ...each, fromBeginning })));
  const [lows, highs] = [await edge(true), await edge(false)];
  return wanted.flatMap(({ topic, partitions }) =>
    partitions.map(({ partition }) => ({
      ...{ topic, partition },
      low: offsetIn(lows, topic, partition),
      high: offsetIn(highs, topic, partition),
    })),
  );
}

async function fetchFrom(broker: Broker, places: TopicPlace[]): Promise<TopicRecord[]> {
  const topics = [...Map.groupBy(places, ({ topic }) => topic)].map(([topic, partitions]) => ({
    topic,
    partitions: partitions.map(({ partition, offset }) => ({
      partition,
      fetchOffset: String(offset),
      maxBytes: FETCH_BYTES,
    })),
  }));
  const { responses } = (await broker.fetch({ maxWaitTime: 0, topics })) as FetchAnswer;
  return places.flatMap(({ topic, partition, offset }) =>
    responses
      .flatMap(({ topicName, partitions }) => (topicName === topic ? partitions : []))
      .flatMap((answer) => (answer.partition === partition ? answer.messages : []))
      .map((message) => ({
        ...{ topic, partition, offset: Number(message.offset) },
        value: message.isControlRecord ? null : message.value,
      }))
      // A broker sends whole batches, so the first may begin before the offset.
      .filter((record) => record.offset >= offset),
  );
}

function offsetIn(answer: TopicPartitions, topic: string, partition: number): number {
  const { partitions } = answer.find((each) => each.topic === topic) ?? {};
  const found = partitions?.find((each) => each.partition === partition);
  if (!found) throw new Error(`the brokers gave no offset for partition ${partition} of ${topic}`);
  return Number(found.offset);
}

async function describeWithoutIds(broker: Broker, names: string[]): Promise<ClusterMetadata> {
  const { brokers, topicMetadata } = await broker.metadata([]);
  const topics = names.map((name) => {
    const partitions = topicMetadata.find(({ topic }) => topic === name)?.partitionMetadata;
    return {
      name,
      state: partitions ? 'present' : 'missing',
      partitions: partitions?.map((each) => ({ ...each, index: each.partitionId })) ?? [],
    } as const;
  });
  return { brokers, topics };
}
