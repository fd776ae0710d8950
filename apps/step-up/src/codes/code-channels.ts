import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { Counter, Gauge } from 'prom-client';
import { ApiError, type Channel, CHANNEL_OF } from '#libs/contracts';
import { Delivery, type Outgoing, RecipientRejected } from '#libs/delivery';
import type { App } from '#libs/streams';
import { logger, messageOf } from '#libs/telemetry';

const OUTCOMES = ['sent', 'refused', 'failed'];

const deliveries = new Counter({
  name: 'keyloom_code_deliveries_total',
  help: "One-time codes that a channel accepted, refused for their recipient's sake, or failed to send.",
  labelNames: ['channel', 'outcome'],
});

/** By app and channel. In the counter, other apps' successes would hide a quiet app's failures. */
const failing = new LRUCache<string, Channel>({ max: 10_000, ttl: 15 * 60_000 });

new Gauge({
  name: 'keyloom_code_failing_apps',
  help: 'Apps whose latest delivery on a channel failed, within the last 15 minutes.',
  labelNames: ['channel'],
  collect() {
    for (const channel of Object.values(CHANNEL_OF)) this.set({ channel }, 0);
    for (const channel of failing.values()) this.inc({ channel });
  },
});

export type Deliver = (message: Outgoing) => Promise<void>;

/** Delivers codes, and keeps their metrics and log lines. */
@Injectable()
export class CodeChannels {
  constructor(private readonly delivery: Delivery) {
    // A series that first appears at 1 shows no increase, so its alert would miss that failure.
    for (const channel of Object.values(CHANNEL_OF)) {
      for (const outcome of OUTCOMES) deliveries.inc({ channel, outcome }, 0);
    }
  }

  /** The returned function counts each delivery, and logs a failure before it throws it. */
  open(app: App, channel: Channel): Deliver {
    if (!app.settings.delivery?.[channel]) {
      throw new ApiError('not_configured', `Delivery by ${channel} is not configured.`);
    }
    return async (message) => {
      try {
        await this.delivery.send(app, channel, message);
        deliveries.inc({ channel, outcome: 'sent' });
        failing.delete(`${app.id} ${channel}`);
      } catch (error) {
        const outcome = error instanceof RecipientRejected ? 'refused' : 'failed';
        deliveries.inc({ channel, outcome });
        if (outcome === 'failed') failing.set(`${app.id} ${channel}`, channel);
        logger[outcome === 'refused' ? 'info' : 'warn'](
          { app_id: app.id, channel },
          `code delivery failed: ${messageOf(error)}`,
        );
        throw error;
      }
    };
  }
}
