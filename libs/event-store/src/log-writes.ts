import { newId } from '#libs/contracts';
import type { Write, WriteKind } from '#libs/database';
import { checkEvent, type DomainEvent, versionOf } from '#libs/streams';
import { workContext } from '#libs/telemetry';
import { endingWrites } from './fence.js';
import { pack, PACKED } from './stored-forms/packed-events.js';
import type { StreamKey } from './stream-key.js';

const EVENTS: WriteKind = {
  name: 'events',
  columns: `stream_id text, stream_type text, app_id text, version integer, id text, type text,
    schema_version integer, data text, occurred_at timestamptz, actor text, traceparent text`,
  statement: `INSERT INTO event_log.events (stream_id, stream_type, app_id, version, id, type,
      schema_version, data, occurred_at, actor, traceparent)
    SELECT stream_id, stream_type, app_id, version, id, type,
      schema_version, data::json, occurred_at, actor, traceparent
    FROM given RETURNING sequence`,
  then: 'INSERT INTO event_log.unpositioned SELECT sequence FROM events',
};

/** The rows that append events to a stream after `afterVersion`. Every append comes through here. */
export function eventWrites(
  streamType: string,
  { appId, id }: StreamKey,
  afterVersion: number,
  events: DomainEvent[],
  occurredAt = new Date(),
): Write[] {
  const { actor, traceparent } = workContext.getStore() ?? {};
  const now = occurredAt.toISOString();
  const rows = events.map((event, index): Write => {
    checkEvent(event);
    const version = versionOf(event);
    const packed = version === 1 ? pack(event, { streamId: id, occurredAt }) : undefined;
    return {
      kind: EVENTS,
      values: [
        id,
        ...[streamType, appId, afterVersion + index + 1, newId('evt'), event.type],
        ...[
          packed ? PACKED : version,
          JSON.stringify(packed ?? event.data),
          now,
          actor,
          traceparent,
        ],
      ],
    };
  });
  // No write can be in flight for a stream that is only now starting.
  return afterVersion > 0 ? [...rows, ...endingWrites(events)] : rows;
}
