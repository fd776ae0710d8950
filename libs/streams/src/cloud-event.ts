import { z } from 'zod';
import { DNS_LABEL } from '#libs/contracts';
import { EVENT_TYPES } from './event-catalog.js';
import type { PublishedData, PublishedType } from './published-form.js';

/** The attributes that every published event has. */
export const envelope = z.object({
  specversion: z.literal('1.0'),
  id: z
    .string()
    .regex(/^evt_[0-9a-z]{26}$/)
    .describe('The same on every delivery of this event.'),
  source: z.string(),
  subject: z
    .string()
    .regex(/^[a-z_]+\/[0-9a-z_-]+$/)
    .describe('The stream that the event belongs to: `<stream type>/<id>`.'),
  time: z.iso.datetime(),
  datacontenttype: z.literal('application/json'),
  appid: z.string().regex(DNS_LABEL),
  streamversion: z.int32().min(1).describe('Orders the events of one subject, across topics.'),
  actor: z
    .string()
    .regex(/^\w{1,64}$/)
    .optional()
    .describe("Who caused it through the management API: `root`, or a key's or an operator's id."),
  traceparent: z.string().max(128).optional().describe('W3C Trace Context, while tracing is on.'),
});

/** A published event, as it is on its Kafka topic. */
export type CloudEvent<Type extends PublishedType = PublishedType> = {
  [T in Type]: z.infer<typeof envelope> & {
    type: T;
    /** Any event can be asked for its user, though some have none. */
    data: PublishedData<T> & { user_id?: string };
  };
}[Type];

/** The schema of one event type's records, with their envelope. */
export function cloudEventSchema(type: PublishedType): z.ZodType {
  return envelope.extend({ type: z.literal(type), data: EVENT_TYPES[type].data });
}
