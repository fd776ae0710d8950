import type { Database } from '#libs/database';
import { LogFollower, toCloudEvents } from '#libs/event-store';
import type { KafkaCluster } from './kafka-cluster.js';
import { Publisher } from './publisher.js';

/** Copies the log to Kafka. Its checkpoint moves only after the brokers have acknowledged. */
export class Relay {
  private readonly publisher: Publisher;
  private readonly follower: LogFollower;

  constructor(database: Database, kafka: KafkaCluster) {
    this.publisher = new Publisher(kafka);
    // A new prefix means new topics, which are filled from the start of the log.
    this.follower = new LogFollower(database, `${kafka.prefix}relay`, (events) =>
      this.publisher.publish(toCloudEvents(events)),
    );
  }

  async stop(): Promise<void> {
    await this.follower.stop();
    await this.publisher.close();
  }
}
