import { ApiError, LIMITS, type PublishedType } from '#libs/contracts';
import type { StreamType } from '#libs/streams';

export type Status = 'inactive' | 'active' | 'paused' | 'disabled';

export interface Subscription {
  id: string;
  status: Status;
  /** The events it wants, each from the log sequence after which it wanted them. */
  since: Partial<Record<PublishedType, number>>;
  /** Its URL and secrets, sealed under the master key. */
  sealed: string;
  created_at: string;
  updated_at: string;
}

export type SubscriptionEvent =
  | { type: 'webhook.created' | 'webhook.updated'; data: Subscription }
  | { type: 'webhook.deleted'; data: { id: string } };

/** All of an app's subscriptions, by app id. */
export const subscriptionsStream: StreamType<Subscription[], SubscriptionEvent> = {
  name: 'webhooks',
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

/** When a change is made, and where the log stands then. */
export interface Moment {
  time: string;
  sequence: number;
}

export interface Changes {
  status?: Status;
  events?: PublishedType[];
  sealed?: string;
}

export function requireSubscription(all: Subscription[], id: string): Subscription {
  const found = all.find((each) => each.id === id);
  if (!found) throw new ApiError('not_found', 'There is no such webhook.');
  return found;
}

export function eventsOf({ since }: Subscription): PublishedType[] {
  return Object.keys(since) as PublishedType[];
}

/** A paused subscription still collects its events. */
function isCollecting({ status }: Subscription): boolean {
  return status === 'active' || status === 'paused';
}

export function wants(
  subscription: Subscription,
  type: PublishedType,
  sequence = Infinity,
): boolean {
  return isCollecting(subscription) && sequence > (subscription.since[type] ?? Infinity);
}

export function subscribe(
  all: Subscription[],
  id: string,
  { status, events, sealed }: Required<Changes>,
  { time, sequence }: Moment,
): SubscriptionEvent[] {
  if (all.length >= LIMITS.webhooksPerApp) {
    throw new ApiError('bad_request', `An app has at most ${LIMITS.webhooksPerApp} webhooks.`);
  }
  const since = Object.fromEntries(events.map((type) => [type, sequence]));
  const data = { id, status, since, sealed, created_at: time, updated_at: time };
  return [{ type: 'webhook.created', data }];
}

export function update(old: Subscription, changes: Changes, now: Moment): SubscriptionEvent[] {
  const { status = old.status, sealed = old.sealed, events = eventsOf(old) } = changes;
  const kept = isCollecting(old) ? old.since : {};
  const since = Object.fromEntries(events.map((type) => [type, kept[type] ?? now.sequence]));
  return [
    { type: 'webhook.updated', data: { ...old, status, sealed, since, updated_at: now.time } },
  ];
}
