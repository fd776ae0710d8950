import type { CloudEvent } from '#libs/contracts';
import type { Sql } from '#libs/database';
import {
  EVENT_COLUMNS,
  type EventRow,
  type RecordedEvent,
  toRecordedEvent,
} from './recorded-event.js';

/** The stored event behind a published one, if this log holds it. */
export async function findOriginal(
  sql: Sql,
  event: CloudEvent,
): Promise<RecordedEvent | undefined> {
  const [row] = await sql.query<EventRow>(
    `SELECT ${EVENT_COLUMNS} FROM event_log.events
     WHERE stream_type = $1 AND stream_id = $2 AND app_id = $3 AND version = $4
       AND id = $5 AND type = $6`,
    [...event.subject.split('/'), event.appid, event.streamversion, event.id, event.type],
  );
  return row && toRecordedEvent(row);
}

export async function findBySequence(
  sql: Sql,
  sequence: number,
): Promise<RecordedEvent | undefined> {
  const [row] = await sql.query<EventRow>(
    `SELECT ${EVENT_COLUMNS} FROM event_log.events WHERE sequence = $1`,
    [sequence],
  );
  return row && toRecordedEvent(row);
}

/** Every event committed so far is at or below this, and every one begun later is above it. */
export async function lastSequence(sql: Sql): Promise<number> {
  const [row] = await sql.query<{ last: string | null }>(
    'SELECT max(sequence) AS last FROM event_log.events',
  );
  return Number(row?.last ?? 0);
}
