import type { Database, Sql } from '#libs/database';

/**
 * An expression on `event_log.events`: the version under which the event is published. A restored log
 * gives out its own versions again, so each restore raises those of the events that come after it.
 */
export const PUBLISHED_VERSION = `version + coalesce((
  SELECT version_offset FROM event_log.restores WHERE after_sequence < sequence
  ORDER BY after_sequence DESC LIMIT 1
), 0)`;

// A backup knows nothing of an earlier restore from it, so only a clock rises from one to the next.
// Seconds from this day on fit the 32 bits of a published version until 2093.
const CLOCK = `extract(epoch FROM now() - '2025-01-01T00:00:00Z')::integer`;

// Versions that were seen come from records that may be forged, and must not use up the range.
const MAX_LEAD = 1_000_000;

/** The highest version that a saved event can be believed to have had. */
export async function highestCredibleVersion(sql: Sql): Promise<number> {
  const [row] = await sql.query<{ clock: number }>(`SELECT ${CLOCK} AS clock`);
  return (row?.clock ?? 0) + MAX_LEAD;
}

/** Raises the published versions of all later events above the number that it returns. */
export function recordRestore(database: Database, highestSeen: number): Promise<number> {
  return database.transaction(async (sql) => {
    // No append is in flight, so no event is published under two versions.
    await sql.query('LOCK TABLE event_log.events IN SHARE MODE');
    const [{ version_offset }] = (await sql.query<{ version_offset: number }>(
      `INSERT INTO event_log.restores VALUES (
         (SELECT coalesce(max(sequence), 0) FROM event_log.events),
         greatest(${CLOCK}, $1, (SELECT max(version_offset) FROM event_log.restores)),
         now()
       ) ON CONFLICT (after_sequence) DO UPDATE
       SET version_offset = excluded.version_offset, recorded_at = excluded.recorded_at
       RETURNING version_offset`,
      [highestSeen],
    )) as [{ version_offset: number }];
    return version_offset;
  });
}

/** When the latest restore was recorded. Whatever was spent before then may be unspent again. */
export async function timeOfLastRestore(sql: Sql): Promise<Date | undefined> {
  const [row] = await sql.query<{ time: Date | null }>(
    'SELECT max(recorded_at) AS time FROM event_log.restores',
  );
  return row?.time ?? undefined;
}
