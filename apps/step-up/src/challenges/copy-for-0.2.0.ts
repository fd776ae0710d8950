// Release 0.2.0 keeps an unanswered challenge as a snapshot, and looks nowhere else. Delete this
// file in the release after 0.3.0, which no replica of 0.2.0 runs beside.
import { type Database, startPruning, type Write } from '#libs/database';
import { snapshotWrite, type StreamKey } from '#libs/event-store';
import type { PeriodicJob } from '#libs/scheduling';
import type { Opening } from '../domain/challenge.js';

const STREAM_IN_020 = { name: 'challenge', revision: 1 };
const IS_COPY = `stream_type = 'challenge' AND version = 1 AND state ->> 'draftUntil' IS NOT NULL`;

// Release 0.1.0 appended an answer without the opening, which then exists only in the copy.
const IS_PAST_KEEPING = `${IS_COPY}
  AND (state ->> 'draftUntil')::bigint < extract(epoch FROM now())
  AND 2 IS DISTINCT FROM (
    SELECT min(version) FROM event_log.events
    WHERE stream_type = 'challenge' AND app_id = snapshots.app_id AND stream_id = snapshots.stream_id
  )`;

export function copyFor020(key: StreamKey, { turn, ...terms }: Opening, draftUntil: number): Write {
  return snapshotWrite(STREAM_IN_020, key, 1, { terms, turn, done: [], draftUntil });
}

export async function findCopyFrom020(
  database: Database,
  { appId, id }: StreamKey,
): Promise<Opening | undefined> {
  const [copy] = await database.query<{ terms: Omit<Opening, 'turn'>; turn: Opening['turn'] }>(
    `SELECT state -> 'terms' AS terms, state -> 'turn' AS turn FROM event_log.snapshots
     WHERE ${IS_COPY} AND app_id = $1 AND stream_id = $2`,
    [appId, id],
  );
  return copy && { ...copy.terms, turn: copy.turn };
}

export function startPruningCopies(database: Database): PeriodicJob {
  return startPruning(database, 'event_log.snapshots', IS_PAST_KEEPING);
}
