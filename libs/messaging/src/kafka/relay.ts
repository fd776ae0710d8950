import type { Database } from '#libs/database';
import { followerLag, LogFollower, toCloudEvents } from '#libs/event-store';
import { relayLagSeconds } from '../messaging-metrics.js';
import type { KafkaCluster } from './kafka-cluster.js';
import { Publisher } from './publisher.js';

/** Copies the log to Kafka. Its checkpoint moves only after the brokers have acknowledged. */
export class Relay {
  private readonly publisher: Publisher;
  private readonly follower: LogFollower;

  constructor(database: Database, kafka: KafkaCluster) {
    this.publisher = new Publisher(kafka);
    // A new prefix means new topics, which are filled from the start of the log.
    const name = `${kafka.prefix}relay`;
    relayLagSeconds.measureWith(async () => [[{}, (await followerLag(database, name)).seconds]]);
    this.follower = new LogFollower(database, name, (events) =>
      this.publisher.publish(toCloudEvents(events)),
    );
  }

  async stop(): Promise<void> {
    await this.follower.stop();
    await this.publisher.close();
  }
}
