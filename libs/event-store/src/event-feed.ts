import type { Plan, Sql } from '#libs/database';
import { eventsBetween } from './stored-forms/feed-runs.js';
import { type EventRow, type RecordedEvent, toRecordedEvent } from './recorded-event.js';

const EXTEND_BY = 5000;
const PAGE = eventsBetween('type <> ALL($3::text[])');

export interface FeedPage {
  events: RecordedEvent[];
  /** The cursor for the next page. */
  position: number;
}

/**
 * Reads the whole log in order. Positions are given out after the commit, under one lock and
 * in turn, so nothing can appear behind a cursor however late it commits. Only an archive leaves holes.
 */
export async function readFeed(
  sql: Sql,
  after: number,
  limit: number,
  skippedTypes: string[] = [],
  plan: Plan = 'normal',
): Promise<FeedPage> {
  const { head } = await extendFeed(sql);
  const position = Math.max(Math.min(head, after + limit), after);
  if (position === after) return { events: [], position };
  const rows = await sql.query<EventRow>(PAGE, [after, position, skippedTypes], plan);
  return { events: rows.map(toRecordedEvent), position };
}

/** A position at or past every event that was committed before the call. */
export async function feedHead(sql: Sql): Promise<number> {
  for (;;) {
    const { moved, head } = await extendFeed(sql);
    if (moved < EXTEND_BY) return head;
  }
}

/** Passes everything up to the present head to `handle`, a page at a time. Returns where it ended. */
export async function replayFeed(
  sql: Sql,
  handle: (events: RecordedEvent[]) => Promise<void>,
  report: (position: number, head: number) => void,
  after = 0,
): Promise<number> {
  const head = await feedHead(sql);
  let position = after;
  while (position < head) {
    const page = await readFeed(sql, position, 2000);
    await handle(page.events);
    position = page.position;
    report(Math.min(position, head), head);
  }
  return position;
}

async function extendFeed(sql: Sql): Promise<{ moved: number; head: number }> {
  const [row] = await sql.query<{ moved: number; head: string }>(
    'SELECT moved, head FROM event_log.extend_feed_in_runs($1)',
    [EXTEND_BY],
    // The function keeps its plans, and its queue is empty whenever they are made.
    'pinned',
  );
  return { moved: row?.moved ?? 0, head: Number(row?.head ?? 0) };
}
