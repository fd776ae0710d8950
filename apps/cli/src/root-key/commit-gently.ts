import { type Database, SET_LOCK_TIMEOUT, type Sql, toColumns } from '#libs/database';
import { retryContended } from '#libs/scheduling';

/** How many rows a rotation changes in one commit. */
export const PAGE_SIZE = 1000;

/** A transaction that starts again rather than wait for a lock, which would hold up every request behind it. */
export function transactGently(
  database: Database,
  work: (sql: Sql) => Promise<unknown>,
): Promise<void> {
  return retryContended(() =>
    database.transaction(async (sql) => {
      await sql.query(`SELECT ${SET_LOCK_TIMEOUT}`);
      await work(sql);
    }),
  );
}

/** Runs a statement on `rows`, given as one array for each column. */
export async function commitGently(
  database: Database,
  statement: string,
  rows: unknown[][],
): Promise<void> {
  if (!rows[0]) return;
  const columns = toColumns(rows, rows[0].length);
  await transactGently(database, (sql) => sql.query(statement, columns, 'pinned'));
}
