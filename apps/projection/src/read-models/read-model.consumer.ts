import { EventPattern } from '@nestjs/microservices';
import { Database } from '#libs/database';
import { Consumer, consumerId } from '#libs/messaging';
import { Batcher } from '#libs/scheduling';
import { type CloudEvent, PUBLISHED_TYPES, topicOf } from '#libs/streams';
import { READ_MODELS } from './rebuild-read-model.js';

@Consumer()
export class ReadModelConsumer {
  private readonly writes: Batcher<CloudEvent, void>;

  constructor(database: Database) {
    this.writes = new Batcher<CloudEvent, void>(async (events) => {
      for (const model of READ_MODELS.values()) await model.apply(database, events);
      return [];
    });
  }

  @EventPattern(PUBLISHED_TYPES.map(topicOf), consumerId('projection'))
  onEvent(event: CloudEvent): Promise<void> {
    return this.writes.add(event);
  }
}
