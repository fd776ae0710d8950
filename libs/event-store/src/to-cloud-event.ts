import { droppedFields, NewerRelease } from '#libs/contracts';
import {
  type CloudEvent,
  EVENT_TYPES,
  findEventType,
  publishableData,
  publishedTypeOf,
} from '#libs/streams';
import type { RecordedEvent } from './recorded-event.js';

/**
 * The public form of an event, or nothing for one that stays in the log. Throws `NewerRelease`
 * rather than skip a type, or drop a field, that this release does not know.
 */
export function toCloudEvent(event: RecordedEvent): CloudEvent | undefined {
  const entry = findEventType(event.type);
  if (!entry) throw new NewerRelease(event.type);
  const type = publishedTypeOf(event.type);
  if (!type) return undefined;

  const stored = publishableData(event, event.occurredAt);
  const { data } = EVENT_TYPES[type].data.safeParse(stored);
  // They are not checked, because older releases stored fewer of them.
  const privateFields = Object.keys(entry.privateData?.shape ?? {});
  if (!data || droppedFields(stored, data).some((field) => !privateFields.includes(field))) {
    throw new NewerRelease(`a field of ${event.type}`);
  }
  return {
    specversion: '1.0',
    id: event.id,
    type,
    source: `/keyloom/apps/${event.appId}`,
    subject: `${event.streamType}/${event.streamId}`,
    time: event.occurredAt.toISOString(),
    datacontenttype: 'application/json',
    appid: event.appId,
    streamversion: event.publishedVersion,
    actor: event.actor ?? undefined,
    traceparent: event.traceparent ?? undefined,
    data,
  } as CloudEvent;
}

/** The public forms of the events that are published. */
export function toCloudEvents(events: RecordedEvent[]): CloudEvent[] {
  return events.flatMap((event) => toCloudEvent(event) ?? []);
}
