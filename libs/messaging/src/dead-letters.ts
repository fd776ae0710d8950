import type { FindOptionsWhere } from 'typeorm';
import { Any, MoreThan, type Sql, withTable } from '#libs/database';
import { deadLetterEntity, type DeadLetterRow } from './dead-letter.entity.js';

const PAGE_SIZE = 100;

/** A record as it travels: the topic without its prefix, and the CloudEvent's bytes. */
export interface EventRecord {
  topic: string;
  value: Buffer;
  /** The span that published it. */
  traceparent?: string;
}

/** Not through the repository: every scrape asks, and must not make a service load TypeORM. */
export async function countDeadLetters(sql: Sql, consumer: string): Promise<number> {
  const [row] = await sql.query<{ count: number }>(
    'SELECT count(*)::integer FROM messaging.dead_letters WHERE consumer = $1',
    [consumer],
  );
  return row?.count ?? 0;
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

/** A record that a consumer could not handle. `value` is cut to 4,096 bytes. */
export type DeadLetter = Omit<DeadLetterRow, 'excerpt'> & { value: string };

/** Every consumer's dead letters, oldest first. */
export async function* listDeadLetters(sql: Sql): AsyncGenerator<DeadLetter> {
  for (let after = '0'; ;) {
    const page = await withTable(sql, deadLetterEntity, (letters) =>
      letters.find({
        where: { id: MoreThan(after) },
        order: { id: 'ASC' },
        take: PAGE_SIZE,
      }),
    );
    if (page.length === 0) return;
    for (const { excerpt, ...letter } of page) {
      yield { ...letter, value: excerpt.toString() };
      after = letter.id;
    }
  }
}

/** Null chooses all. Returns the ids that exist. */
export async function requestRetry(sql: Sql, ids: string[] | null): Promise<string[]> {
  const updated = await withTable(sql, deadLetterEntity, (letters) =>
    letters
      .createQueryBuilder()
      .update()
      .set({ retry_wanted: true })
      .where(chosen(ids))
      .returning('id')
      .execute(),
  );
  return idsIn(updated);
}

/** Null chooses all. Returns the ids that existed. */
export async function discardDeadLetters(sql: Sql, ids: string[] | null): Promise<string[]> {
  const deleted = await withTable(sql, deadLetterEntity, (letters) =>
    letters.createQueryBuilder().delete().where(chosen(ids)).returning('id').execute(),
  );
  return idsIn(deleted);
}

function chosen(ids: string[] | null): FindOptionsWhere<DeadLetterRow> {
  return { id: ids ? Any(ids) : MoreThan('0') };
}

function idsIn({ raw }: { raw: unknown }): string[] {
  return (raw as { id: string }[]).map(({ id }) => id);
}

/** A retry goes to the one consumer that failed, not to the topic, where all would see it again. */
export async function retryWantedLetters(
  sql: Sql,
  consumer: string,
  dispatch: (record: EventRecord) => Promise<string | undefined>,
): Promise<void> {
  const letters = await sql.query<EventRecord & { id: string }>(
    `SELECT id, topic, value FROM messaging.dead_letters
     WHERE consumer = $1 AND retry_wanted ORDER BY id LIMIT 500`,
    [consumer],
  );
  for (const letter of letters) {
    if ((await dispatch(letter)) === undefined) await discardDeadLetters(sql, [letter.id]);
  }
}
