import type { EventName, PublishedData } from '#libs/streams';

/** The `day` of a count that is not kept by day. It sorts before every date. */
export const ALL_TIME = '';

export type Metric =
  | 'users'
  | 'users_with_passkey'
  | 'passkeys'
  | 'synced_passkeys'
  | 'sign_ins'
  | 'registrations'
  | 'failures'
  | 'step_ups';

/** An amount to add to one counter of an app. */
export interface Tally {
  /** A date in UTC, or `ALL_TIME`. */
  day: string;
  metric: Metric;
  /** What the metric is broken down by: a login method, a step key, a detail or an AAGUID. */
  key: string;
  count: number;
  /** The name of an AAGUID. */
  label?: string;
}

export type AppTally = Tally & { appId: string };

function total(metric: Metric, count: number, key = ''): Tally {
  return { day: ALL_TIME, metric, key, count };
}

const COUNTERS: { [Type in EventName]?: (data: PublishedData<Type>, day: string) => Tally[] } = {
  'user.created': () => [total('users', 1)],
  'user.deleted': () => [total('users', -1)],
  'user.session.created': ({ login_method }, day) => [
    { day, metric: 'sign_ins', key: login_method, count: 1 },
  ],
  'user.passkey.registered': ({ credential, passkey_count, imported }, day) => [
    { ...total('passkeys', 1, credential.aaguid), label: credential.authenticator_name },
    ...(passkey_count === 1 ? [total('users_with_passkey', 1)] : []),
    ...(imported ? [] : [{ day, metric: 'registrations' as const, key: '', count: 1 }]),
  ],
  'user.passkey.deleted': ({ credential, passkey_count }) => [
    total('passkeys', -1, credential.aaguid),
    ...(passkey_count === 0 ? [total('users_with_passkey', -1)] : []),
  ],
  'user.passkey.assertion_failed': ({ reason, detail }, day) => {
    const implied = reason === 'sign_count_replay' ? 'counter_did_not_rise' : 'not_recorded';
    return [{ day, metric: 'failures', key: detail ?? implied, count: 1 }];
  },
  'challenge.step.completed': ({ key }, day) => [{ day, metric: 'step_ups', key, count: 1 }],
};

export const COUNTED_TYPES = Object.keys(COUNTERS);

export function dayOf(time: Date): string {
  return time.toISOString().slice(0, 10);
}

/** What one event adds to the counters. It depends on no other event, so their order is of no account. */
export function talliesOf(event: { type: string; data: unknown; occurredAt: Date }): Tally[] {
  return COUNTERS[event.type as EventName]?.(event.data as never, dayOf(event.occurredAt)) ?? [];
}
