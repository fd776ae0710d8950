import { type Sql, withLockTimeout } from '#libs/database';
import { retryContended } from '#libs/scheduling';
import {
  EVENT_COLUMNS,
  type EventRow,
  type RecordedEvent,
  toRecordedEvent,
} from '../recorded-event.js';

// Each row of the feed is a run of events. In these pieces of SQL, $1 is the position to read after.

/** The condition on `event_log.feed run` that leaves out the runs before the one that holds $1. */
const RUNS_AFTER = `run.position >=
  (SELECT coalesce(max(position), 0) FROM event_log.feed WHERE position <= $1)`;

/** The condition on `event_log.events` for the events of `run` after $1. An archive leaves holes in it. */
const IN_RUN_AFTER = `sequence BETWEEN run.sequence + greatest($1::bigint + 1 - run.position, 0)
  AND run.sequence + run.length - 1`;

/** A query for the events after $1, up to and including $2, that meet a condition. They are in order. */
export function eventsBetween(condition: string): string {
  // `OFFSET 0` keeps the plan to one index scan for each run.
  return `SELECT event.* FROM event_log.feed run, LATERAL (
      SELECT ${EVENT_COLUMNS} FROM event_log.events
      WHERE sequence BETWEEN run.sequence + greatest($1::bigint + 1 - run.position, 0)
        AND run.sequence + least($2::bigint - run.position, run.length - 1) AND ${condition} OFFSET 0
    ) event
    WHERE ${RUNS_AFTER} AND run.position <= $2 ORDER BY run.position, event.sequence`;
}

/** When the first event after a position happened. It may be one that this release cannot read. */
export async function timeOfFirstAfter(sql: Sql, position: number): Promise<Date | undefined> {
  const [first] = await sql.query<{ time: Date }>(
    `SELECT occurred_at AS time FROM event_log.feed run,
       LATERAL (SELECT occurred_at FROM event_log.events WHERE ${IN_RUN_AFTER} ORDER BY sequence LIMIT 1) event
     WHERE ${RUNS_AFTER} ORDER BY run.position LIMIT 1`,
    [position],
    'pinned',
  );
  return first?.time;
}

/** The feed after one position, up to and including another. */
type Stretch = [after: number, end: number];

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

/** The events of a stretch that have one of `types`, and happened no later than `cutoff`. */
export async function readOldEvents(
  sql: Sql,
  stretch: Stretch,
  types: string[],
  cutoff: Date,
): Promise<RecordedEvent[]> {
  const rows = await sql.query<EventRow>(OLD_EVENTS, [...stretch, types, cutoff], 'pinned');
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
