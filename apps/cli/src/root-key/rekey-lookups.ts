import { type Database, violates } from '#libs/database';
import { generationOf } from '#libs/keys';
import type { UserLookups } from '#libs/personal-data';
import { commitGently, PAGE_SIZE } from './commit-gently.js';

const TABLES = ['user_lookups', 'unverified_addresses'];

/** Brings every keyed hash of an address or an external id to the newest generation. */
export async function rekeyLookups(database: Database, lookups: UserLookups): Promise<void> {
  for (const table of TABLES) {
    for (let after: string[] | undefined = ['', '']; after;) {
      const from: string[] = after;
      after = await rekeyPage(database, lookups, table, from).catch((error: unknown) => {
        // A request has just stored the newer form too.
        if (violates(error, `${table}_pkey`)) return from;
        throw error;
      });
    }
  }
}

/** Returns the cursor for the next page, if there may be one. */
async function rekeyPage(
  database: Database,
  lookups: UserLookups,
  table: string,
  after: string[],
): Promise<string[] | undefined> {
  const page = await database.query<{ digest: string; user_id: string }>(
    `SELECT digest, user_id FROM sessions.${table}
     WHERE digest >= $1 AND (digest, user_id) > ($1, $2) ORDER BY digest, user_id LIMIT ${PAGE_SIZE}`,
    after,
  );
  const [newest] = lookups.generations;
  const outdated = page.filter(({ digest }) => generationOf(digest) < newest);
  // A generation at a time, since rows of two generations can stand for one value.
  for (const rows of Map.groupBy(outdated, ({ digest }) => generationOf(digest)).values()) {
    const moves = rows.map(({ digest, user_id }) => [
      ...[digest, user_id],
      lookups.withLaterForms(digest).at(-1),
    ]);
    await commitGently(database, moveStatement(table), moves);
  }
  const last = page.at(-1);
  return last && [last.digest, last.user_id];
}

/** In place, so that a request that removes an address meanwhile follows the row and deletes it. */
function moveStatement(table: string): string {
  const isSameOwner = table === 'user_lookups' ? '' : 'AND user_id = owner';
  return `WITH given AS MATERIALIZED (
      SELECT *, EXISTS (SELECT FROM sessions.${table} WHERE digest = newer ${isSameOwner} OFFSET 0) AS is_stored
      FROM unnest($1::text[], $2::text[], $3::text[]) AS given (older, owner, newer)
    ), dropped AS (
      DELETE FROM sessions.${table} USING given
      WHERE digest = ANY($1) AND digest = older AND user_id = owner AND is_stored
    )
    UPDATE sessions.${table} SET digest = newer FROM given
    WHERE digest = ANY($1) AND digest = older AND user_id = owner AND NOT is_stored`;
}
