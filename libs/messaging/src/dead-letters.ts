import type { Sql } from '#libs/database';

/** A record as it travels: the topic without its prefix, and the CloudEvent's bytes. */
export interface EventRecord {
  topic: string;
  value: Buffer;
}

export async function storeDeadLetter(
  sql: Sql,
  consumer: string,
  { topic, value }: EventRecord,
  error: string,
): Promise<void> {
  await sql.query(
    `INSERT INTO messaging.dead_letters (consumer, topic, digest, value, error)
     VALUES ($1, $2, sha256($3), $3, $4)
     ON CONFLICT (consumer, topic, digest)
     DO UPDATE SET error = $4, failed_at = now(), retry_wanted = false`,
    [consumer, topic, value, error.replaceAll('\0', '')],
  );
}
