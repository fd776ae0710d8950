import type { Database } from '#libs/database';
import {
  countIfNewerData,
  followerLag,
  LogFollower,
  type RecordedEvent,
  reportLostEvent,
  toCloudEvent,
  toCloudEvents,
} from '#libs/event-store';
import { PeriodicJob } from '#libs/scheduling';
import { ALL_TOPICS, topicOf } from '#libs/streams';
import { logger, type Reading } from '#libs/telemetry';
import { heldEventCount, relayLagSeconds, topicMissing } from '../messaging-metrics.js';
import { unlessStopped } from '../unless-stopped.js';
import { findLostEvent } from './find-lost-event.js';
import { HeldEvents } from './held-events.js';
import type { KafkaCluster } from './kafka-cluster.js';
import { cannotPublish, Publisher } from './publisher.js';

const WATCH_MS = 5000;
// Each writing process wakes the relay, so without a pace of its own its batches would shrink with every replica.
const BETWEEN_BATCHES_MS = 25;

/**
 * Copies the log to Kafka. Its checkpoint passes an event only once the brokers have acknowledged
 * it, or it is held in PostgreSQL until its missing topic appears.
 */
export class Relay {
  private readonly stopping = new AbortController();
  private readonly held: HeldEvents;
  private readonly publisher: Publisher;
  private readonly follower: LogFollower;
  private readonly watching: PeriodicJob;
  private isRestoreCheckOverdue = false;

  constructor(
    private readonly database: Database,
    private readonly kafka: KafkaCluster,
  ) {
    const name = kafka.relayName;
    this.held = new HeldEvents(database, name);
    this.publisher = new Publisher(kafka);
    relayLagSeconds.measureWith(async () => [[{}, (await followerLag(database, name)).seconds]]);
    topicMissing.measureWith(async () => {
      const present = await kafka.topics();
      return this.readings((topic) => Number(!present.has(topic)));
    });
    heldEventCount.measureWith(async () => {
      const counts = await this.held.countByTopic();
      return this.readings((topic) => counts.get(topic) ?? 0);
    });
    this.follower = new LogFollower(database, name, (events) => this.relay(events), {
      intervalMs: BETWEEN_BATCHES_MS,
      // A restored database has a new relay, whose first records would cover the signs.
      onLead: () => this.lookForRestore().catch(() => void (this.isRestoreCheckOverdue = true)),
    });
    this.watching = new PeriodicJob('watching the Kafka topics', WATCH_MS, () => this.watch());
    this.watching.runNow();
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    await Promise.all([this.follower.stop(), this.watching.stop()]);
    await this.publisher.close();
    this.kafka.inspector.close();
  }

  private async relay(recorded: RecordedEvent[]): Promise<void> {
    const events = recorded.flatMap((each) => {
      const event = toCloudEvent(each);
      return event ? { event, topic: topicOf(event.type), sequence: each.sequence } : [];
    });
    if (events.length === 0) return;
    // An event also waits behind the held ones of its topic, so that each key's order holds.
    const closed = [...(await this.publisher.missingTopics()), ...(await this.held.topics())];
    const { hold, send = [] } = Object.groupBy(events, ({ topic }) =>
      closed.includes(topic) ? 'hold' : 'send',
    );
    if (hold) await this.held.add(hold);
    await this.publisher.publish(send.map(({ event }) => event));
  }

  /** Every process does this, so held events leave whichever process holds the lock. */
  private async watch(): Promise<void> {
    const publisher = new Publisher(this.kafka);
    try {
      const refreshed = this.kafka.refreshTopics().catch(cannotPublish);
      const present = await unlessStopped(refreshed, this.stopping.signal);
      const topics = (await this.held.topics()).filter((topic) => present.has(topic));
      await this.releaseHeld(topics, publisher);
      if (this.isRestoreCheckOverdue) await this.lookForRestore();
    } catch (error) {
      countIfNewerData(error);
      if (!this.stopping.signal.aborted) throw error;
    } finally {
      await publisher.close();
    }
  }

  private async lookForRestore(): Promise<void> {
    const search = findLostEvent(this.database, this.kafka);
    const lost = await unlessStopped(search, this.stopping.signal);
    if (lost) await reportLostEvent(this.database, lost.description, lost.time);
    this.isRestoreCheckOverdue = false;
  }

  /** A page of each topic in turn, so that a long or failing one does not keep the others waiting. */
  private async releaseHeld(topics: string[], publisher: Publisher): Promise<void> {
    const failures: unknown[] = [];
    for (const topic of topics) {
      if (this.stopping.signal.aborted) break;
      try {
        const count = await this.held.release(topic, (events) =>
          publisher.publish(toCloudEvents(events)),
        );
        if (count === 0) continue;
        logger.info(`published ${count} events that were held for ${this.kafka.prefix}${topic}`);
        topics.push(topic);
      } catch (error) {
        failures.push(error);
      }
    }
    if (failures.length > 0) throw failures[0];
  }

  private readings(valueOf: (topic: string) => number): Reading[] {
    return ALL_TOPICS.map((topic) => [{ topic: this.kafka.prefix + topic }, valueOf(topic)]);
  }
}
