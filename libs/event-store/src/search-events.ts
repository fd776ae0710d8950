import type { Sql } from '#libs/database';
import {
  EVENT_COLUMNS,
  type EventRow,
  type RecordedEvent,
  toRecordedEvent,
} from './recorded-event.js';
import type { StreamKey } from './stream-key.js';

export type EventSearch = { id: string } | { streamType: string; key: StreamKey };

const PAGE_SIZE = 1000;
const SEQUENCES_PER_SCAN = 100_000;

/** One event by its id, or all the events of a stream in order. */
export async function* searchEvents(sql: Sql, search: EventSearch): AsyncGenerator<RecordedEvent> {
  if ('id' in search) return yield* await findById(sql, search.id);
  for (let after: number | undefined = 0; after !== undefined;) {
    const rows: EventRow[] = await sql.query(
      `SELECT ${EVENT_COLUMNS} FROM event_log.events
       WHERE stream_type = $1 AND app_id = $2 AND stream_id = $3 AND version > $4
       ORDER BY version LIMIT ${PAGE_SIZE}`,
      [search.streamType, search.key.appId, search.key.id, after],
    );
    for (const row of rows) yield toRecordedEvent(row);
    after = rows[PAGE_SIZE - 1]?.version;
  }
}

/** Ids have no index. The log is read from its end in pieces, so that no statement runs out of time. */
async function findById(sql: Sql, id: string): Promise<RecordedEvent[]> {
  const [log] = await sql.query<{ last: string }>(
    'SELECT max(sequence) AS last FROM event_log.events',
  );
  for (let end = Number(log?.last); end > 0; end -= SEQUENCES_PER_SCAN) {
    const rows = await sql.query<EventRow>(
      `SELECT ${EVENT_COLUMNS} FROM event_log.events WHERE id = $1 AND sequence > $2 AND sequence <= $3`,
      [id, end - SEQUENCES_PER_SCAN, end],
    );
    if (rows.length > 0) return rows.map(toRecordedEvent);
  }
  return [];
}
