import { setTimeout as sleep } from 'node:timers/promises';
import kafkajs, { type Admin, Kafka, type KafkaConfig } from 'kafkajs';
import type { Environment } from '#libs/settings';
import { ALL_TOPICS } from '#libs/streams';
import { logger } from '#libs/telemetry';
import { type ClusterSize, findClusterSize } from './cluster-size.js';
import './codecs.js';
import './fail-stranded-requests.js';
import './ignore-leaderless-topics.js';
import { kafkaConfig } from './kafka-config.js';
import { describeKafkaFailure } from './kafka-failure.js';
import { KafkaInspector, type PartitionOffsets } from './kafka-inspector.js';
import { explainKafkaFailure } from './kafka-remedy.js';
import type { TopicMetadata } from './metadata-request.js';
import './stop-idle-loop.js';
import './try-next-address.js';

const REMIND_EVERY_MS = 300_000;
const NEW_TOPIC_WAIT_MS = 10_000;
const PROBE_TOPIC = 'replication_probe';
const REFUSED_TOPIC = /replication.factor|authoriz|policy/i;

/** The topics that exist, named without the prefix, and the id of each if the broker has ids. */
export type PresentTopics = Map<string, string | undefined>;

export type KafkaSettings = Partial<Record<string, string>>;

/** Topics are not created yet, because they would have too few replicas or take no writes. */
export class TooFewBrokers extends Error {
  constructor({ brokers, evidence, live }: ClusterSize) {
    const count = `${live.length} of ${brokers} ${live.length === 1 ? 'is' : 'are'} up`;
    super(
      `waiting for brokers: ${count}, and ${evidence}; start them, or set KAFKA_REPLICATION if there are no more`,
    );
  }
}

/** A topic's `min.insync.replicas`, with which it takes writes while one broker is down. */
export function minInSyncFor(replicas: number): number {
  return Math.max(replicas - 1, 1);
}

/** The brokers that the settings name, and Keyloom's topics on them. */
export class KafkaCluster {
  readonly addresses: string[];
  readonly config: KafkaConfig;
  readonly client: Kafka;
  readonly inspector: KafkaInspector;
  readonly prefix: string;
  /** The relay's checkpoint and lock. A new prefix means new topics, filled from the log's start. */
  readonly relayName: string;
  /** All of Keyloom's topics, with the prefix. */
  readonly topicNames: string[];
  private present?: PresentTopics;
  private refreshing?: Promise<PresentTopics>;
  private readonly reported = new Map<string, { problem: string; at: number }>();

  constructor(private readonly env: Environment) {
    this.addresses = env.KAFKA_BROKERS ?? [];
    this.config = kafkaConfig(env);
    this.client = new Kafka(this.config);
    this.inspector = new KafkaInspector(this.config, this.client.logger());
    this.prefix = env.KAFKA_TOPIC_PREFIX;
    this.relayName = `${this.prefix}relay`;
    this.topicNames = ALL_TOPICS.map((topic) => this.prefix + topic);
  }

  groupOf(service: string): string {
    return `${this.prefix}keyloom-${service}`;
  }

  /** As last seen, so it costs no request unless `forgetTopics` has been called. */
  async topics(): Promise<PresentTopics> {
    return this.present ?? this.refreshTopics();
  }

  /** For after a failure, which may have come from a topic that has gone. */
  forgetTopics(): void {
    this.present = undefined;
  }

  /** Creates the topics that are missing if it may, logs those that remain so, and changes none. */
  refreshTopics(): Promise<PresentTopics> {
    this.refreshing ??= this.findTopics()
      .then((present) => (this.present = present))
      .finally(() => (this.refreshing = undefined));
    return this.refreshing;
  }

  /** A service's offsets in those of `topics` that exist. */
  async offsetsOf(service: string, topics: string[]): Promise<Map<string, PartitionOffsets[]>> {
    const present = await this.topics();
    const names = topics.filter((topic) => present.has(topic)).map((topic) => this.prefix + topic);
    try {
      const offsets = await this.inspector.offsets(this.groupOf(service), names);
      return new Map([...offsets].map(([name, each]) => [name.slice(this.prefix.length), each]));
    } catch (error) {
      this.forgetTopics();
      throw error;
    }
  }

  /** Asked of the brokers, so that it keeps rising while a consumer is stuck. */
  async lagOf(service: string, topics: string[]): Promise<number> {
    return [...(await this.offsetsOf(service, topics)).values()]
      .flat()
      .reduce(
        (lag, { low, high, committed }) => lag + Math.max(high - Math.max(committed, low), 0),
        0,
      );
  }

  /** Nothing if this client may not describe them. */
  settingsOf(kind: 'TOPIC' | 'BROKER', name: string): Promise<KafkaSettings | undefined> {
    return this.withAdmin(async (admin) => {
      const resources = [{ type: kafkajs.ConfigResourceTypes[kind], name }];
      try {
        const answer = await admin.describeConfigs({ resources, includeSynonyms: false });
        const entries = answer.resources.flatMap(({ configEntries }) => configEntries);
        return Object.fromEntries(entries.map((entry) => [entry.configName, entry.configValue]));
      } catch (error) {
        if (/authoriz/i.test(describeKafkaFailure(error))) return undefined;
        throw error;
      }
    });
  }

  /** The replicas of a topic that is created now. Throws `TooFewBrokers` if it has to wait. */
  async chooseReplication(): Promise<number> {
    if (this.env.KAFKA_REPLICATION) return this.env.KAFKA_REPLICATION;
    const size = await findClusterSize(this);
    const { brokers, live } = size;
    if (live.length >= brokers) return brokers;
    // A replica on a broker that is down fills when it returns, if the controller will put one there.
    const isWritable = live.length >= minInSyncFor(brokers);
    if (isWritable && (await this.wouldPlace(brokers))) return brokers;
    throw new TooFewBrokers(size);
  }

  /** With `validateOnly` the brokers only say whether they would. False if the topics exist. */
  createTopics(
    names: string[],
    replicationFactor: number,
    { validateOnly = false } = {},
  ): Promise<boolean> {
    const configEntries = [
      { name: 'min.insync.replicas', value: String(minInSyncFor(replicationFactor)) },
      // Consumers that are built on kafkajs may read no codec but gzip.
      { name: 'compression.type', value: 'uncompressed' },
    ];
    const layout = { numPartitions: this.env.KAFKA_PARTITIONS, replicationFactor, configEntries };
    const topics = names.map((topic) => ({ topic, ...layout }));
    return this.withAdmin((admin) =>
      admin.createTopics({ topics, validateOnly, waitForLeaders: false }),
    );
  }

  /** Whether the controller agrees to a new topic with so many replicas. Nothing is created. */
  async wouldPlace(replicas: number): Promise<boolean> {
    // The right to create may be granted by name, so a topic that is really wanted serves best.
    const name = (await this.describeTopics()).find(isMissing)?.name ?? this.prefix + PROBE_TOPIC;
    try {
      return await this.createTopics([name], replicas, { validateOnly: true });
    } catch (error) {
      // Any other failure, such as a controller that is down, must not pass for a small cluster.
      if (REFUSED_TOPIC.test(describeKafkaFailure(error))) return false;
      throw error;
    }
  }

  private async withAdmin<Result>(work: (admin: Admin) => Promise<Result>): Promise<Result> {
    const admin = this.client.admin();
    try {
      await admin.connect();
      return await work(admin);
    } finally {
      await admin.disconnect();
    }
  }

  private async findTopics(): Promise<PresentTopics> {
    let topics = await this.describeTopics();
    let remedy = 'create it, since KAFKA_CREATE_TOPICS is off';
    if (this.env.KAFKA_CREATE_TOPICS === 'on' && topics.some(isMissing)) {
      try {
        const names = topics.filter(isMissing).map(({ name }) => name);
        await this.createTopics(names, await this.chooseReplication());
        remedy = 'it was created, but has not appeared yet';
        topics = await this.awaitNewTopics();
      } catch (error) {
        remedy =
          error instanceof TooFewBrokers
            ? error.message
            : `creating it failed: ${explainKafkaFailure(error)}`;
        topics = await this.describeTopics();
      }
    }
    for (const topic of topics) this.report(topic, remedy);
    const present = topics.filter(({ state }) => state === 'present');
    return new Map(present.map(({ name, id }) => [name.slice(this.prefix.length), id]));
  }

  private async describeTopics(): Promise<TopicMetadata[]> {
    return (await this.inspector.describe(this.topicNames)).topics;
  }

  /** A broker learns of a topic a moment after the controller has made it. */
  private async awaitNewTopics(): Promise<TopicMetadata[]> {
    for (const deadline = performance.now() + NEW_TOPIC_WAIT_MS; ; await sleep(100)) {
      const topics = await this.describeTopics();
      if (!topics.some(isMissing) || performance.now() > deadline) return topics;
    }
  }

  private report({ name, state }: TopicMetadata, remedy: string): void {
    if (state === 'present') {
      if (this.reported.delete(name)) logger.info({ topic: name }, `the topic ${name} is there`);
      return;
    }
    const problem =
      state === 'missing' ? `is missing; ${remedy}` : 'is hidden; grant Read and Write on it';
    const last = this.reported.get(name);
    if (last?.problem === problem && Date.now() - last.at < REMIND_EVERY_MS) return;
    this.reported.set(name, { problem, at: Date.now() });
    logger.warn({ topic: name }, `cannot publish to Kafka: the topic ${name} ${problem}`);
  }
}

function isMissing({ state }: TopicMetadata): boolean {
  return state === 'missing';
}
