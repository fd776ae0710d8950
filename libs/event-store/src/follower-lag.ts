import type { Sql } from '#libs/database';
import { feedHead } from './event-feed.js';
import { timeOfFirstAfter } from './stored-forms/feed-runs.js';

/** The feed position up to which a follower has handled the log. */
export async function readCheckpoint(sql: Sql, reader: string): Promise<number> {
  const [checkpoint] = await sql.query<{ position: string }>(
    'SELECT position FROM event_log.checkpoints WHERE reader = $1',
    [reader],
  );
  return Number(checkpoint?.position ?? 0);
}

/** From the stored checkpoint, so that a standby reports it as well as the leader does. */
export async function followerLag(
  sql: Sql,
  reader: string,
): Promise<{ events: number; seconds: number }> {
  const position = await readCheckpoint(sql, reader);
  const events = (await feedHead(sql)) - position;
  const oldest = await timeOfFirstAfter(sql, position);
  return {
    events,
    seconds: oldest ? Math.max(Date.now() - oldest.getTime(), 0) / 1000 : 0,
  };
}
