import { ApiError, LIMITS } from '#libs/contracts';
import type { PublishedType, Subscription, SubscriptionEvent } from '#libs/streams';

export type Status = Subscription['status'];
type Period = Subscription['periods'][number];

const MAX_PERIODS = 100;

/** When a change is made, and the log's position then. */
export interface Moment {
  time: string;
  sequence: number;
}

export type SealedEndpoint = Pick<Subscription, 'sealed' | 'sealed_summary'>;

export interface Changes extends Partial<SealedEndpoint> {
  status?: Status;
  events?: PublishedType[];
}

export function requireSubscription(all: Subscription[], id: string): Subscription {
  const found = all.find((each) => each.id === id);
  if (!found) throw new ApiError('not_found', 'There is no such webhook.');
  return found;
}

/** Without a sequence: whether it may want any event of this type. */
export function wants({ periods }: Subscription, type: PublishedType, sequence?: number): boolean {
  if (sequence === undefined) return periods.some(({ events }) => events.includes(type));
  return (
    periods.findLast(({ afterSequence }) => afterSequence < sequence)?.events.includes(type) ??
    false
  );
}

/** A paused subscription still collects its events. */
function withPeriod(
  periods: Period[],
  status: Status,
  wanted: string[],
  afterSequence: number,
): Period[] {
  const events = status === 'active' || status === 'paused' ? wanted : [];
  const isSame = periods.at(-1)?.events.join() === events.join();
  return isSame ? periods : [...periods, { afterSequence, events }].slice(-MAX_PERIODS);
}

export function subscribe(
  all: Subscription[],
  id: string,
  { status, events, ...sealed }: Required<Pick<Changes, 'status' | 'events'>> & SealedEndpoint,
  { time, sequence }: Moment,
): SubscriptionEvent[] {
  if (all.length >= LIMITS.webhooksPerApp) {
    throw new ApiError('bad_request', `An app has at most ${LIMITS.webhooksPerApp} webhooks.`);
  }
  const periods = withPeriod([], status, events, sequence);
  const data = { id, status, events, periods, ...sealed, created_at: time, updated_at: time };
  return [{ type: 'webhook.created', data }];
}

export function update(old: Subscription, changes: Changes, now: Moment): SubscriptionEvent[] {
  const { status = old.status, events = old.events } = changes;
  const { sealed = old.sealed, sealed_summary = old.sealed_summary } = changes;
  const periods = withPeriod(old.periods, status, events, now.sequence);
  return [
    {
      type: 'webhook.updated',
      data: { ...old, status, sealed, sealed_summary, events, periods, updated_at: now.time },
    },
  ];
}
