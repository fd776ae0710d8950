import { z } from 'zod';
import { hashJson, maskUrl } from '#libs/contracts';
import { time } from './event-fields.js';
import type { EventOf, EventTypes, LaterVersion } from './event-type.js';
import type { StreamType } from './stream-type.js';

/** Release 0.1.0 passed over a change of settings, so this subscriber would never have heard of it. */
const WANTS_CONFIG_CHANGES: LaterVersion = {
  isNeededBy: ({ events }) => Array.isArray(events) && events.includes('app.config.changed'),
};

const subscriptionChange = {
  data: z.object({
    id: z.string(),
    status: z.enum(['inactive', 'active', 'paused', 'disabled']),
    events: z.array(z.string()),
    created_at: time,
    updated_at: time,
  }),
  privateData: z.object({
    /** What it wanted when, oldest first: a lagging consumer must judge an event as of its time. */
    periods: z.array(z.object({ afterSequence: z.int(), events: z.array(z.string()) })),
    /** Its URL and secrets. */
    sealed: z.string(),
    /** A `WebhookSummary`, once no replica of release 0.2.0 remains. */
    sealed_summary: z.string().optional(),
  }),
  laterVersions: [WANTS_CONFIG_CHANGES],
};

/** What the audit trail needs of an endpoint, so that `projection` need not hold its secrets. */
export interface WebhookSummary {
  url: string;
  secret_hash: string;
}

export function summarizeWebhook({ url, secret }: { url: string; secret: string }): WebhookSummary {
  return { url: maskUrl(url), secret_hash: hashJson(secret) };
}

export const SUBSCRIPTION_EVENTS = {
  'webhook.created': subscriptionChange,
  'webhook.updated': subscriptionChange,
  'webhook.deleted': { data: z.object({ id: z.string() }) },
} satisfies EventTypes;

export type SubscriptionEvent = EventOf<typeof SUBSCRIPTION_EVENTS>;
export type Subscription = Extract<SubscriptionEvent, { type: 'webhook.created' }>['data'];

/** All of an app's subscriptions, by app id. Written by `webhooks`. */
export const subscriptionsStream: StreamType<Subscription[], SubscriptionEvent> = {
  name: 'webhooks',
  events: SUBSCRIPTION_EVENTS,
  revision: 1,
  initial: [],
  evolve(all, event) {
    switch (event.type) {
      case 'webhook.created':
        return [...all, event.data];
      case 'webhook.updated':
        return all.map((each) => (each.id === event.data.id ? event.data : each));
      case 'webhook.deleted':
        return all.filter(({ id }) => id !== event.data.id);
    }
  },
};
