import type { JsonObject } from '#libs/contracts';
import { type DomainEvent, upcast } from '#libs/streams';
import { PUBLISHED_VERSION } from './restores.js';
import { type RowFacts, unpack } from './stored-forms/packed-events.js';

/** An event as it is in the log, upcast to today's shape. */
export interface StoredEvent extends DomainEvent {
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

/** A stored event that can be published. */
export interface RecordedEvent extends StoredEvent {
  /** The same as `version`, unless the event came after a restore. */
  publishedVersion: number;
}

export interface StoredRow extends Omit<StoredEvent, 'sequence'> {
  sequence: string;
  schemaVersion: number;
}

export type EventRow = StoredRow & Pick<RecordedEvent, 'publishedVersion'>;

/** The select list that gives a `StoredRow`, from the log of any release. */
export const STORED_COLUMNS = `sequence, id, app_id AS "appId", stream_type AS "streamType",
  stream_id AS "streamId", version, type, schema_version AS "schemaVersion", data,
  occurred_at AS "occurredAt", actor, traceparent`;

/** The select list that gives an `EventRow`. */
export const EVENT_COLUMNS = `${STORED_COLUMNS}, ${PUBLISHED_VERSION} AS "publishedVersion"`;

export function toRecordedEvent(row: EventRow): RecordedEvent {
  return { ...toStoredEvent(row), publishedVersion: row.publishedVersion };
}

export function toStoredEvent({ schemaVersion, ...row }: StoredRow): StoredEvent {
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
