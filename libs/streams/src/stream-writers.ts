import type { ACTION_EVENTS } from './action.js';
import { appStream } from './app.js';
import { failureStream } from './assertion-failure.js';
import { challengeStream } from './challenge.js';
import { passkeyGrantStream, redemptionStream } from './grant.js';
import { noticeStream, recoveryNoticeStream } from './notice.js';
import { passkeysStream } from './passkeys.js';
import { sessionStream } from './session.js';
import { subscriptionsStream } from './subscriptions.js';
import { userStream } from './user.js';

/** The event types that a service may append, by stream type. */
export type WrittenEvents = Record<string, string[]>;

function allOf(...streams: { name: string; events: object }[]): WrittenEvents {
  return Object.fromEntries(streams.map(({ name, events }) => [name, Object.keys(events)]));
}

function actions(...action: (keyof typeof ACTION_EVENTS)[]): WrittenEvents {
  return { action };
}

const WRITTEN_BY: Record<string, WrittenEvents> = {
  config: allOf(appStream),
  sessions: {
    ...allOf(userStream, sessionStream, redemptionStream),
    ...actions('user.login_token.created', 'user.exported', 'signing_key.rotated'),
  },
  ceremonies: allOf(passkeysStream, passkeyGrantStream, failureStream),
  'step-up': allOf(challengeStream),
  webhooks: { ...allOf(subscriptionsStream), ...actions('webhook.replayed', 'webhook.tested') },
  notices: allOf(noticeStream, recoveryNoticeStream),
};

/** With separate roles, the database refuses any other event from this service. */
export function eventsWrittenBy(service: string): WrittenEvents {
  return WRITTEN_BY[service] ?? {};
}

/**
 * With separate roles, only these services relay. `notices` has published events too, but the others
 * relay them: a service that calls other people's servers must not be able to hold events back.
 */
export function relaysEvents(service: string): boolean {
  return ['config', 'sessions', 'ceremonies'].includes(service);
}
