import { EventPattern } from '@nestjs/microservices';
import { EventFinder } from '#libs/event-store';
import { Consumer, consumerId, PoisonRecord } from '#libs/messaging';
import { type CloudEvent, PUBLISHED_TYPES, topicOf } from '#libs/streams';
import { wants } from '../domain/subscriptions.js';
import { Subscriptions } from '../subscriptions/subscriptions.js';
import { DeliveryWorker } from './delivery-worker.js';

/** Only queues: no subscriber can slow the topics down. */
@Consumer()
export class QueueingConsumer {
  constructor(
    private readonly events: EventFinder,
    private readonly subscriptions: Subscriptions,
    private readonly worker: DeliveryWorker,
  ) {}

  @EventPattern(PUBLISHED_TYPES.map(topicOf), consumerId('webhooks'))
  async onEvent(event: CloudEvent): Promise<void> {
    // An imported passkey is not new to its user, who must not be warned of it.
    if ('imported' in event.data && event.data.imported) return;
    const all = await this.subscriptions.list(event.appid);
    if (!all.some((subscription) => wants(subscription, event.type))) return;
    // Keyloom signs what it delivers, so it takes no record's word for it.
    const original = await this.events.originalOf(event);
    if (!original) throw new PoisonRecord('the log holds no such event');
    const wanting = all.filter((each) => wants(each, event.type, original.sequence));
    await Promise.all(
      wanting.map(({ id }) =>
        this.worker.add({ webhookId: id, type: event.type, event: original }),
      ),
    );
  }
}
