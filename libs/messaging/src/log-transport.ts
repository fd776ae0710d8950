import { type CustomTransportStrategy, Server } from '@nestjs/microservices';
import type { Database } from '#libs/database';
import { followerLag, LogFollower, type RecordedEvent, toCloudEvents } from '#libs/event-store';
import { topicOf, typesOtherThan } from '#libs/streams';
import { consumerId } from './consumer.js';
import { Dispatcher } from './dispatcher.js';
import { consumerLag } from './messaging-metrics.js';
import type { Pace } from './pace.js';

/** Feeds a service's handlers straight from the event log, where there is no Kafka. */
export class LogTransport extends Server implements CustomTransportStrategy {
  private readonly stopping = new AbortController();
  private readonly dispatcher: Dispatcher;
  private follower?: LogFollower;

  constructor(
    private readonly database: Database,
    private readonly service: string,
    private readonly pace: Pace,
  ) {
    super();
    this.setTransportId(consumerId(service));
    consumerLag.measureWith(async () => [
      [{ consumer: service }, (await followerLag(database, service)).events],
    ]);
    this.dispatcher = new Dispatcher(database, service, this.getHandlers(), this.stopping.signal);
  }

  listen(started: () => void): void {
    this.follower = new LogFollower(this.database, this.service, (events) => this.consume(events), {
      skippedTypes: typesOtherThan((type) => this.getHandlers().has(topicOf(type))),
      intervalMs: this.pace.intervalMs,
    });
    started();
  }

  async close(): Promise<void> {
    this.stopping.abort();
    await Promise.all([this.follower?.stop(), this.dispatcher.stop()]);
  }

  on(): never {
    throw new Error('The log transport emits no events.');
  }

  unwrap(): never {
    throw new Error('The log transport wraps no client.');
  }

  private consume(events: RecordedEvent[]): Promise<void> {
    return this.dispatcher.dispatchFromLog(toCloudEvents(events), this.pace);
  }
}
