import type { JsonObject } from '#libs/contracts';
import { type DomainEvent, upcast } from '#libs/streams';
import { type RowFacts, unpack } from './stored-forms/packed-events.js';

/** An event as it is in the log, upcast to today's shape. */
export interface RecordedEvent extends DomainEvent {
  sequence: number;
  id: string;
  appId: string;
  streamType: string;
  streamId: string;
  version: number;
  occurredAt: Date;
  actor: string | null;
  traceparent: string | null;
}

export interface EventRow extends Omit<RecordedEvent, 'sequence'> {
  sequence: string;
  schemaVersion: number;
}

/** The select list that gives an `EventRow`. */
export const EVENT_COLUMNS = `sequence, id, app_id AS "appId", stream_type AS "streamType",
  stream_id AS "streamId", version, type, schema_version AS "schemaVersion", data,
  occurred_at AS "occurredAt", actor, traceparent`;

export function toRecordedEvent({ schemaVersion, ...row }: EventRow): RecordedEvent {
  return {
    ...row,
    sequence: Number(row.sequence),
    data: readData(row, schemaVersion, row),
  };
}

/** A stored event's data in today's shape. Throws `NewerRelease` for a version that is unknown. */
export function readData(stored: DomainEvent, schemaVersion: number, row: RowFacts): JsonObject {
  const data = unpack(stored, schemaVersion, row);
  return data ? upcast({ type: stored.type, data }, 1) : upcast(stored, schemaVersion);
}
