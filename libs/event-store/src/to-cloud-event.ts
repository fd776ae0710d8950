import { type CloudEvent, isPublishedType, PUBLISHED_EVENTS } from '#libs/contracts';
import type { RecordedEvent } from './recorded-event.js';

/** The public form of an event, or nothing for one that stays in the log. */
export function toCloudEvent(event: RecordedEvent): CloudEvent | undefined {
  if (!isPublishedType(event.type)) return undefined;
  return {
    specversion: '1.0',
    id: event.id,
    type: event.type,
    source: `/keyloom/apps/${event.appId}`,
    subject: `${event.streamType}/${event.streamId}`,
    time: event.occurredAt.toISOString(),
    datacontenttype: 'application/json',
    appid: event.appId,
    streamversion: event.version,
    actor: event.actor ?? undefined,
    traceparent: event.traceparent ?? undefined,
    data: PUBLISHED_EVENTS[event.type].data.parse(event.data),
  } as CloudEvent;
}

export function toCloudEvents(events: RecordedEvent[]): CloudEvent[] {
  return events.flatMap((event) => toCloudEvent(event) ?? []);
}
