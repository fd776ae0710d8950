import { z } from 'zod';
import { isJsonObject } from '#libs/contracts';
import { envelope, publishableData, publishedTypeOf } from '#libs/streams';
import { ArchivedEvent } from '../archive/archive-file.js';

/** An event as a topic or a file has it. Nothing vouches for it. */
const SavedEvent = envelope
  .pick({ id: true, appid: true, subject: true, streamversion: true, time: true })
  .extend({ type: z.string(), data: z.record(z.string(), z.unknown()) });
export type SavedEvent = z.infer<typeof SavedEvent>;

/** Where the saved events come from. */
export interface Source {
  /** Completes "read from …". */
  name: string;
  events: AsyncIterable<SavedEvent>;
  /** What could not be read, as sentences. It is complete once `events` has ended. */
  gaps: string[];
}

/** A line of `keyloom events`, or of an archive's file. */
const PrintedEvent = ArchivedEvent.omit({
  sequence: true,
  schema_version: true,
  traceparent: true,
}).extend({
  data: z.looseObject({ value: z.unknown().optional() }),
});

const WebhookBody = z.object({
  app_id: z.string(),
  events: z.array(
    z.object({
      id: z.string(),
      type: z.string(),
      created_at: z.string(),
      payload: z.looseObject({ user_id: z.string().optional() }),
    }),
  ),
});

/** The events in a record, in a line of `kcat -J` or `keyloom events`, or in a webhook's body. */
export function parseSavedEvents(json: string): SavedEvent[] | undefined {
  try {
    return z.array(SavedEvent).parse(unwrap(JSON.parse(json)));
  } catch {
    return undefined;
  }
}

function unwrap(value: unknown): unknown[] {
  if (!isJsonObject(value) || 'specversion' in value) return [value];
  if ('events' in value) return fromWebhook(WebhookBody.parse(value));
  if ('stream_type' in value) return [fromLog(PrintedEvent.parse(value))];
  return [typeof value.payload === 'string' ? JSON.parse(value.payload) : value.payload];
}

function fromLog(event: z.infer<typeof PrintedEvent>): unknown {
  return {
    id: event.id,
    appid: event.app_id,
    subject: `${event.stream_type}/${event.stream_id}`,
    streamversion: event.version,
    time: event.occurred_at,
    type: publishedTypeOf(event.type) ?? event.type,
    data: publishableData(event, new Date(event.occurred_at)),
  };
}

function fromWebhook({ app_id, events }: z.infer<typeof WebhookBody>): unknown[] {
  return events
    .filter(({ type }) => type !== 'webhook.test')
    .map(({ id, type, created_at, payload }) => ({
      id,
      appid: app_id,
      subject: subjectOf(type, payload.user_id ?? app_id),
      streamversion: payload.stream_version,
      time: created_at,
      type,
      data: payload,
    }));
}

/** A webhook does not name its stream. This is right for each type that is looked up in the log. */
function subjectOf(type: string, id: string): string {
  if (type.startsWith('app.')) return `app/${id}`;
  return type.startsWith('user.passkey.') ? `passkeys/${id}` : `user/${id}`;
}
