import { z } from 'zod';
import { type EventName, user_id } from '#libs/streams';
import type { SavedEvent } from './saved-event.js';

const ofUser = z.object({ user_id });
const generation = z.int().optional();
const ofWebhook = z.object({ id: z.string().regex(/^web_[0-9a-z]{26}$/) });

/** Only the fields that are needed, so that one which a later release adds hides no removal. */
const FIELDS = {
  'user.passkey.deleted': z.object({
    user_id,
    credential: z.object({ credential_id: z.string() }),
  }),
  'user.passkey.cloned': z.object({
    user_id,
    credential_id: z.string(),
    source: z.enum(['login', 'step_up']),
    quarantined: z.literal(true),
  }),
  'user.identifier.deleted': z.object({ user_id, identifier: z.object({ id: z.string() }) }),
  'user.locked_down': z.object({
    user_id,
    generation,
    removed_passkeys: z.union([z.literal('all'), z.array(z.string())]),
  }),
  'user.access.revoked': z.object({ user_id, generation }),
  'user.suspended': ofUser,
  'user.deleted': ofUser,
  'app.config.changed': z.object({
    section: z.string().regex(/^\w{1,64}$/),
    management_key_ids: z.array(z.string()).optional(),
  }),
  // These are reported, and never repeated.
  'user.reactivated': ofUser,
  'user.created': ofUser,
  'user.passkey.registered': ofUser,
  'user.profile.updated': ofUser,
  // No topic has these, but the output of `keyloom events` may.
  'webhook.updated': ofWebhook,
  'webhook.deleted': ofWebhook,
} satisfies Partial<Record<EventName, z.ZodType>>;

type LostType = keyof typeof FIELDS;

export const LOST_EVENT_TYPES = Object.keys(FIELDS) as LostType[];

/** A saved event of a type that matters after a restore. It is the same from every kind of source. */
export type LostEvent = {
  [Type in LostType]: Pick<SavedEvent, 'id' | 'appid'> & {
    type: Type;
    time: string;
    data: z.infer<(typeof FIELDS)[Type]>;
  };
}[LostType];

/** Nothing for an event of another type, or one that lacks what its type has. */
export function toLostEvent({ id, appid, type, time, data }: SavedEvent): LostEvent | undefined {
  const known = LOST_EVENT_TYPES.find((each) => each === type);
  const fields = known && FIELDS[known].safeParse(data).data;
  if (!fields) return undefined;
  return { id, appid, type, time: new Date(time).toISOString(), data: fields } as LostEvent;
}
