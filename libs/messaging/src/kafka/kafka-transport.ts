import { ServerKafka } from '@nestjs/microservices';
import type { Consumer, EachMessagePayload } from 'kafkajs';
import { DEAD_LETTER_TOPIC, Unavailable } from '#libs/contracts';
import type { Database } from '#libs/database';
import { Alarm, Backoff, logger } from '#libs/process';
import { consumerId } from '../consumer.js';
import { Dispatcher } from '../dispatcher.js';
import { consumerLag } from '../messaging-metrics.js';
import type { KafkaCluster } from './kafka-cluster.js';
import { describeKafkaFailure } from './kafka-failure.js';

const MAX_DEAD_LETTER_BYTES = 512 * 1024;
const WATCH_MS = 60_000;

/**
 * Nest's Kafka server, changed in three ways: the service starts without the brokers, a crashed
 * consumer is replaced, and a record's offset is committed only once it is handled or set aside.
 */
export class KafkaTransport extends ServerKafka {
  private readonly stopping = new AbortController();
  private readonly alarm = new Alarm(this.stopping.signal);
  private readonly dispatcher: Dispatcher;
  private supervision?: Promise<void>;
  private crash?: unknown;

  constructor(
    database: Database,
    private readonly kafka: KafkaCluster,
    private readonly service: string,
  ) {
    super({
      client: kafka.config,
      postfixId: '',
      producer: { allowAutoTopicCreation: false },
      consumer: {
        groupId: `${kafka.prefix}keyloom-${service}`,
        allowAutoTopicCreation: false,
        // How long the partitions of a killed replica go unread.
        sessionTimeout: 10_000,
        heartbeatInterval: 2000,
        maxWaitTimeInMs: 2000,
        retry: { ...kafka.config.retry, restartOnFailure: () => Promise.resolve(false) },
      },
    });
    this.setTransportId(consumerId(service));
    consumerLag.measureWith(async () => [
      [{ consumer: service }, await kafka.lagOf(this.groupId, this.topics)],
    ]);
    this.dispatcher = new Dispatcher(database, service, this.getHandlers(), this.stopping.signal);
  }

  override listen(started: () => void): Promise<void> {
    this.supervision = this.supervise();
    return Promise.resolve(started());
  }

  /** Finishes the record in hand, commits, and leaves the group. */
  override async close(): Promise<void> {
    this.stopping.abort();
    await Promise.all([this.supervision, this.dispatcher.stop()]);
  }

  override async bindEvents(given: unknown): Promise<void> {
    const consumer = given as Consumer;
    consumer.on(consumer.events.CRASH, ({ payload }) => {
      this.crash = payload.error;
      this.alarm.ring();
    });
    consumer.on(consumer.events.GROUP_JOIN, () => logger.info(`${this.service} joined its group`));
    await consumer.subscribe({ topics: this.topics, fromBeginning: true });
    await consumer.run({ eachMessage: (payload) => this.consume(payload) });
  }

  private get topics(): string[] {
    return [...this.getHandlers().keys()].map((topic) => this.kafka.prefix + topic);
  }

  private async supervise(): Promise<void> {
    const { signal } = this.stopping;
    const backoff = new Backoff(signal);
    while (!signal.aborted) {
      this.crash = undefined;
      try {
        await this.kafka.ensureTopics();
        await super.listen((error) => (this.crash ??= error));
      } catch (error) {
        this.crash = error;
      }
      if (!this.crash) backoff.reset();
      while (!this.crash && !signal.aborted) await this.alarm.wait(WATCH_MS);
      await super.close().catch((error: unknown) => logger.debug({ err: error }, 'closing Kafka'));
      const cause = describeKafkaFailure(this.crash);
      await backoff.reportAndWait(`${this.service} will reconnect to Kafka: ${cause}`);
    }
  }

  private async consume(payload: EachMessagePayload): Promise<void> {
    const topic = payload.topic.slice(this.kafka.prefix.length);
    const { value, headers } = payload.message;
    const record = {
      topic,
      value: value ?? Buffer.alloc(0),
      traceparent: headers?.traceparent?.toString(),
    };
    const backoff = new Backoff(this.stopping.signal);
    for (;;) {
      try {
        const failure = await this.dispatcher.dispatch(record, () => payload.heartbeat());
        if (failure !== undefined) await this.publishDeadLetter(payload, failure);
        return;
      } catch (error) {
        if (!(error instanceof Unavailable) || this.stopping.signal.aborted) throw error;
        await backoff.reportAndWait(`${this.service} will retry a record: ${error.message}`);
        await payload.heartbeat();
      }
    }
  }

  /** It is safe in PostgreSQL already, so a missing topic must not hold up the partition. */
  private async publishDeadLetter(payload: EachMessagePayload, error: string): Promise<void> {
    const { topic, partition, message } = payload;
    const origin = { topic, partition: String(partition), offset: message.offset };
    const copy = {
      key: message.key?.subarray(0, 1024),
      value: message.value?.subarray(0, MAX_DEAD_LETTER_BYTES) ?? null,
      headers: { ...origin, consumer: this.service, error },
    };
    await this.producer
      ?.send({ topic: this.kafka.prefix + DEAD_LETTER_TOPIC, messages: [copy] })
      .catch((failure: unknown) =>
        logger.warn(`a dead letter is not on its topic: ${describeKafkaFailure(failure)}`),
      );
  }
}
