import type { Sql } from '#libs/database';
import { EVENT_COLUMNS } from './recorded-event.js';

// Each row of the feed is a run of events. In these pieces of SQL, $1 is the position to read after.

/** The condition on `event_log.feed run` that leaves out the runs before the one that holds $1. */
export const RUNS_AFTER = `run.position >=
  (SELECT coalesce(max(position), 0) FROM event_log.feed WHERE position <= $1)`;

/** The condition on `event_log.events` for the events of `run` after $1. An archive leaves holes in it. */
export const IN_RUN_AFTER = `sequence BETWEEN run.sequence + greatest($1::bigint + 1 - run.position, 0)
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
