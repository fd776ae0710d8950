import { z } from 'zod';
import { type JsonObject, NewerRelease } from '#libs/contracts';
import { ACTION_EVENTS } from './action.js';
import { APP_EVENTS } from './app.js';
import { FAILURE_EVENTS } from './assertion-failure.js';
import { CHALLENGE_EVENTS } from './challenge.js';
import { time } from './event-fields.js';
import type { EventType, EventTypes, LaterVersion } from './event-type.js';
import { PASSKEY_GRANT_EVENTS, REDEMPTION_EVENTS } from './grant.js';
import { NOTICE_EVENTS, RECOVERY_NOTICE_EVENTS } from './notice.js';
import { PASSKEY_EVENTS } from './passkeys.js';
import { SESSION_EVENTS } from './session.js';
import type { DomainEvent } from './stream-type.js';
import { SUBSCRIPTION_EVENTS } from './subscriptions.js';
import { USER_EVENTS } from './user.js';

/** Every event type that this release can read. A new stream adds its line here. */
export const EVENT_TYPES = {
  ...PASSKEY_EVENTS,
  ...FAILURE_EVENTS,
  ...USER_EVENTS,
  ...SESSION_EVENTS,
  ...PASSKEY_GRANT_EVENTS,
  ...REDEMPTION_EVENTS,
  ...CHALLENGE_EVENTS,
  ...SUBSCRIPTION_EVENTS,
  ...NOTICE_EVENTS,
  ...RECOVERY_NOTICE_EVENTS,
  ...ACTION_EVENTS,
  ...APP_EVENTS,
  // No stream holds this. It is the published form of the two `app.settings` types.
  'app.config.changed': {
    topic: 'config.changed',
    summary: "A section of an app's settings was set or removed. The audit trail has the values.",
    data: z.object({
      section: z.string(),
      management_key_ids: z
        .array(z.string())
        .optional()
        .describe('For the section `management_keys`: the keys that the app has after the change.'),
      changed_at: time,
    }),
  },
} satisfies EventTypes;

const BY_NAME = new Map<string, EventType>(Object.entries(EVENT_TYPES));

export const KNOWN_EVENT_TYPES = [...BY_NAME.keys()];

/** The events that can end a session, or void something that it has proven. */
export const ACCESS_ENDINGS = KNOWN_EVENT_TYPES.filter((type) => BY_NAME.get(type)?.endsAccess);

/** Nothing for a type that only a newer release knows. */
export function findEventType(type: string): EventType | undefined {
  return BY_NAME.get(type);
}

function laterVersionsOf(type: string): LaterVersion[] {
  return BY_NAME.get(type)?.laterVersions ?? [];
}

/** The lowest version under which an event can be stored. */
export function versionOf({ type, data }: DomainEvent, later = laterVersionsOf(type)): number {
  return 2 + later.findLastIndex(({ isNeededBy }) => isNeededBy(data as JsonObject));
}

/** A stored event's data in today's shape. Throws `NewerRelease` for a version that is unknown. */
export function upcast(
  { type, data }: DomainEvent,
  version: number,
  later = laterVersionsOf(type),
): JsonObject {
  if (version > 1 + later.length) throw new NewerRelease(`${type} version ${version}`);
  return later
    .slice(version - 1)
    .reduce((older, step) => step.upcast?.(older) ?? older, data as JsonObject);
}
