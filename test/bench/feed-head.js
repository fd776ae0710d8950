import { feedHead } from '#libs/event-store';

const HAS_RUNS = `SELECT FROM pg_proc WHERE proname = 'extend_feed_in_runs'`;
const EXTEND_BY = 5000;

/** `feedHead`, also on the database of a commit that keeps no runs, which `compare` may be given. */
export async function headOf(database) {
  if ((await database.query(HAS_RUNS)).length > 0) return feedHead(database);
  for (;;) {
    const text = 'SELECT moved, head FROM event_log.extend_feed($1)';
    const [{ moved, head }] = await database.query(text, [EXTEND_BY], 'pinned');
    if (moved < EXTEND_BY) return Number(head);
  }
}
