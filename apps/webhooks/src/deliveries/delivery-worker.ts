import { Injectable, type OnApplicationBootstrap, type OnModuleDestroy } from '@nestjs/common';
import { Alarm, Backoff, logger, messageOf } from '#libs/process';
import { type Delivery, DeliveryQueue } from './delivery-queue.js';
import { WebhookSender } from './webhook-sender.js';

const MAX_IN_FLIGHT = 512;
const POLL_MS = 1000;

/** Claims what is due and sends it, without ever waiting for one subscriber. */
@Injectable()
export class DeliveryWorker implements OnApplicationBootstrap, OnModuleDestroy {
  private readonly stopping = new AbortController();
  private readonly alarm = new Alarm(this.stopping.signal);
  private readonly inFlight = new Set<Promise<void>>();
  private stopped?: Promise<void>;

  constructor(
    private readonly queue: DeliveryQueue,
    private readonly sender: WebhookSender,
  ) {}

  wake(): void {
    this.alarm.ring();
  }

  onApplicationBootstrap(): void {
    this.stopped = this.run();
  }

  async onModuleDestroy(): Promise<void> {
    this.stopping.abort();
    await this.stopped;
    await Promise.all(this.inFlight);
  }

  private async run(): Promise<void> {
    const backoff = new Backoff(this.stopping.signal);
    while (!this.stopping.signal.aborted) {
      try {
        const room = MAX_IN_FLIGHT - this.inFlight.size;
        if (room > 0) for (const delivery of await this.queue.claim(room)) this.send(delivery);
        backoff.reset();
        await this.alarm.wait(POLL_MS);
      } catch (error) {
        await backoff.reportAndWait(`webhook delivery will retry: ${messageOf(error)}`);
      }
    }
  }

  private send(delivery: Delivery): void {
    const sending = this.sender
      .attempt(delivery)
      // Its lease runs out, and it is claimed again.
      .catch((error: unknown) => logger.warn(`${delivery.id} was cut short: ${messageOf(error)}`))
      .finally(() => {
        this.inFlight.delete(sending);
        this.wake();
      });
    this.inFlight.add(sending);
  }
}
