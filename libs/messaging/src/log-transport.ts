import { type CustomTransportStrategy, Server } from '@nestjs/microservices';
import { topicOf } from '#libs/contracts';
import type { Database } from '#libs/database';
import { LogFollower, toCloudEvents } from '#libs/event-store';
import { consumerId } from './consumer.js';
import { Dispatcher } from './dispatcher.js';

/** Feeds a service's handlers straight from the event log, where there is no Kafka. */
export class LogTransport extends Server implements CustomTransportStrategy {
  private follower?: LogFollower;

  constructor(
    private readonly database: Database,
    private readonly service: string,
  ) {
    super();
    this.setTransportId(consumerId(service));
  }

  listen(started: () => void): void {
    const dispatcher = new Dispatcher(this.database, this.service, this.getHandlers());
    this.follower = new LogFollower(this.database, this.service, async (events, stopping) => {
      for (const event of toCloudEvents(events)) {
        const topic = topicOf(event.type);
        if (!this.getHandlers().has(topic)) continue;
        stopping.throwIfAborted();
        await dispatcher.dispatch({ topic, value: Buffer.from(JSON.stringify(event)) }, stopping);
      }
    });
    started();
  }

  async close(): Promise<void> {
    await this.follower?.stop();
  }

  on(): never {
    throw new Error('The log transport emits no events.');
  }

  unwrap(): never {
    throw new Error('The log transport wraps no client.');
  }
}
