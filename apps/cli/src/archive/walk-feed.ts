import { type Sql, withLockTimeout } from '#libs/database';
import {
  type EventRow,
  eventsBetween,
  IN_RUN_AFTER,
  type RecordedEvent,
  RUNS_AFTER,
  timeOfFirstAfter,
  toRecordedEvent,
} from '#libs/event-store';
import { retryContended } from '#libs/scheduling';
import { ARCHIVED_TYPES } from './find-finished.js';

/** The feed after one position, up to and including another. */
export type Stretch = [after: number, end: number];

const RUNS_PER_DELETE = 5000;

// It ends at $2, at the last of $3 events or at the last of $3 runs, whichever comes first.
const STRETCH_END = `
  WITH runs AS (
    SELECT * FROM event_log.feed run WHERE ${RUNS_AFTER} AND position + length - 1 > $1
    ORDER BY position LIMIT $3
  )
  SELECT least($2::bigint, (SELECT max(position + length - 1) FROM runs), (
    SELECT run.position + event.sequence - run.sequence FROM (SELECT * FROM runs ORDER BY position) run,
      LATERAL (SELECT sequence FROM event_log.events WHERE ${IN_RUN_AFTER} OFFSET 0) event
    ORDER BY run.position, event.sequence OFFSET $3 - 1 LIMIT 1
  )) AS last`;

const OLD_EVENTS = eventsBetween('type = ANY($3) AND occurred_at <= $4');

const LAST_OF_RUNS = `SELECT max(position) AS last FROM (
  SELECT position FROM event_log.feed WHERE position > $1 AND position <= $2
  ORDER BY position LIMIT ${RUNS_PER_DELETE}
) runs`;

// The last run stays, because the next position is counted from it. No other can still grow.
const DELETE_EMPTY_RUNS = withLockTimeout(`DELETE FROM event_log.feed run
  WHERE position > $1 AND position <= $2 AND position < (SELECT max(position) FROM event_log.feed)
    AND (SELECT 1 FROM event_log.events WHERE ${IN_RUN_AFTER} LIMIT 1) IS NULL
  RETURNING 1`);

/** Divides the feed up to `end` into stretches of at most `size` events, however many holes it has. */
export async function* stretchesUpTo(sql: Sql, end: number, size: number): AsyncGenerator<Stretch> {
  for (let after = 0; after < end;) {
    const [row] = await sql.query<{ last: string }>(STRETCH_END, [after, end, size], 'pinned');
    const last = Number(row?.last ?? end);
    yield [after, last];
    after = last;
  }
}

/** Whether the first event after a position is old. The log is in the order of time, or very nearly. */
export async function isOldAfter(sql: Sql, position: number, cutoff: Date): Promise<boolean> {
  const time = await timeOfFirstAfter(sql, position);
  return time !== undefined && time <= cutoff;
}

/** The old events of a stretch whose types can be archived. */
export async function readOld(sql: Sql, stretch: Stretch, cutoff: Date): Promise<RecordedEvent[]> {
  const rows = await sql.query<EventRow>(
    OLD_EVENTS,
    [...stretch, ARCHIVED_TYPES, cutoff],
    'pinned',
  );
  return rows.map(toRecordedEvent);
}

/** Deletes the runs up to `end` whose events have all gone. Readers pass over them in the meantime. */
export async function deleteEmptyRuns(sql: Sql, end: number): Promise<void> {
  for (let after = 0; ;) {
    const [row] = await sql.query<{ last: string | null }>(LAST_OF_RUNS, [after, end]);
    if (!row?.last) return;
    const stretch: Stretch = [after, Number(row.last)];
    await retryContended(() => sql.query(DELETE_EMPTY_RUNS, stretch, 'pinned'));
    after = stretch[1];
  }
}
