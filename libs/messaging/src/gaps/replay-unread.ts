import type { Sql } from '#libs/database';
import { feedHead } from '#libs/event-store';

/**
 * Has each Kafka consumer take from the log what it had not been seen to read. After a restore its
 * offsets are past those events, although the database has lost what it did with them.
 */
export async function replayUnread(sql: Sql): Promise<void> {
  await sql.query(
    `INSERT INTO messaging.gaps (group_id, topics, position, end_position)
     SELECT group_id, array_agg(topic), position, $1
     FROM messaging.topic_marks, json_each(marks) AS each (topic, mark),
       LATERAL (SELECT (mark->>'position')::bigint) AS reached (position)
     WHERE position < $1 GROUP BY group_id, position`,
    [await feedHead(sql)],
  );
}
