import { Injectable } from '@nestjs/common';
import { rfc3339Now, Unavailable } from '#libs/contracts';
import type { RecordedEvent } from '#libs/event-store';
import { Batcher, QueueWorker, retryDelay } from '#libs/scheduling';
import { logger } from '#libs/telemetry';
import {
  type Delivery,
  DeliveryQueue,
  MAX_PER_ENDPOINT,
  type NewDelivery,
} from './delivery-queue.js';
import { WebhookSender } from './webhook-sender.js';

/** Claims what is due and sends it, without ever waiting for one subscriber. */
@Injectable()
export class DeliveryWorker extends QueueWorker {
  private readonly additions = new Batcher<NewDelivery, void>((all) => this.addAndSend(all));

  constructor(
    private readonly queue: DeliveryQueue,
    private readonly sender: WebhookSender,
  ) {
    super('webhook delivery');
  }

  /** Resolves once the delivery is queued durably. If its endpoint has room, it is on its way by then. */
  add(delivery: NewDelivery): Promise<void> {
    return this.additions.add(delivery);
  }

  protected async claim(room: number): Promise<void> {
    for (const delivery of await this.queue.claim(room)) this.send(delivery);
  }

  private async addAndSend(all: NewDelivery[]): Promise<void[]> {
    const claimed = await this.queue.addAndClaim(all, this.room);
    const events = new Map(all.map(({ event }) => [event.id, event]));
    for (const delivery of claimed) this.send(delivery, events.get(delivery.event_id));
    if (claimed.length < all.length) this.wake();
    return [];
  }

  /** A fault of Keyloom's own backs off like a subscriber's, and shows in the delivery log. */
  private async recordFault(delivery: Delivery, error: unknown): Promise<void> {
    if (error instanceof Unavailable) throw error;
    logger.error({ err: error }, `${delivery.id} could not be sent`);
    const attempt = {
      started_at: rfc3339Now(),
      duration_ms: 0,
      status_code: null,
      error: 'a fault in Keyloom',
    };
    await this.queue.settle(
      delivery,
      attempt,
      retryDelay(delivery.tries, undefined, Date.now(), Math.random()),
    );
  }

  /** `fresh` is the event of a delivery that was claimed as it was queued. */
  private send(delivery: Delivery, fresh?: RecordedEvent): void {
    const sending = this.sender
      .attempt(delivery, fresh)
      .catch((error: unknown) => this.recordFault(delivery, error))
      .finally(() => {
        // Otherwise nothing has been waiting for the place that this one leaves.
        if (!fresh || this.inFlight >= MAX_PER_ENDPOINT / 2) this.wake();
      });
    this.track(delivery.id, sending);
  }
}
