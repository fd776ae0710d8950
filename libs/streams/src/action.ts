import { z } from 'zod';
import { time, user_id } from './event-fields.js';
import type { EventOf, EventTypes } from './event-type.js';
import { markerStream } from './stream-type.js';

export const ACTION_EVENTS = {
  'user.login_token.created': {
    data: z.object({ user_id, granted_scopes: z.array(z.string()), expires_at: time }),
  },
  'user.exported': { data: z.object({ user_id }) },
  'signing_key.rotated': {
    data: z.object({ purpose: z.string(), delay_seconds: z.int(), revoke_previous: z.boolean() }),
  },
  // It names either one delivery or a range of time.
  'webhook.replayed': {
    data: z.object({
      webhook_id: z.string(),
      delivery_id: z.string().optional(),
      from: z.string().optional(),
      to: z.string().optional(),
      status: z.string().optional(),
    }),
  },
  'webhook.tested': { data: z.object({ webhook_id: z.string() }) },
} satisfies EventTypes;

/** A use of the management API that changes no stream, and so has no other event. */
export type Action = EventOf<typeof ACTION_EVENTS>;

/** A stream for each action, kept only for the audit trail. No decision reads one. */
export const actionStream = markerStream('action', ACTION_EVENTS);
