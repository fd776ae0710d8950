import { gunzipSync, gzipSync } from 'node:zlib';
import { z } from 'zod';
import type { StoredEvent } from '#libs/event-store';
import { versionOf } from '#libs/streams';

/** One line of a file. docs/operate/archive.md describes it. */
export const ArchivedEvent = z.object({
  sequence: z.int(),
  id: z.string(),
  app_id: z.string(),
  stream_type: z.string(),
  stream_id: z.string(),
  version: z.int(),
  type: z.string(),
  schema_version: z.int(),
  occurred_at: z.iso.datetime(),
  traceparent: z.string().nullable(),
  data: z.record(z.string(), z.unknown()),
});
export type ArchivedEvent = z.infer<typeof ArchivedEvent>;

/** The data is never packed, and its personal values stay sealed as they are in the log. */
export function toPlainEvent(event: StoredEvent): ArchivedEvent {
  return {
    sequence: event.sequence,
    id: event.id,
    app_id: event.appId,
    stream_type: event.streamType,
    stream_id: event.streamId,
    version: event.version,
    type: event.type,
    schema_version: versionOf(event),
    occurred_at: event.occurredAt.toISOString(),
    traceparent: event.traceparent,
    data: { ...event.data },
  };
}

export function encodeFile(events: StoredEvent[]): Buffer {
  const inOrder = events.toSorted((a, b) => a.sequence - b.sequence);
  return gzipSync(inOrder.map((event) => `${JSON.stringify(toPlainEvent(event))}\n`).join(''));
}

/** Throws unless every line is an event. */
export function decodeFile(content: Buffer): ArchivedEvent[] {
  const lines = gunzipSync(content).toString().trimEnd().split('\n');
  return lines.map((line, index) => {
    const { data } = ArchivedEvent.safeParse(JSON.parse(line));
    if (!data) throw new Error(`line ${index + 1} is not an event`);
    return data;
  });
}
