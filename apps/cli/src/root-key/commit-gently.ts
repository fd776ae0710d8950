import { type Database, SET_LOCK_TIMEOUT, toColumns } from '#libs/database';
import { retryContended } from '#libs/scheduling';

/** How many rows a rotation changes in one commit. */
export const PAGE_SIZE = 1000;

/** Runs a statement on `rows`, given as one array for each column. It gives way to any request's lock. */
export async function commitGently(
  database: Database,
  statement: string,
  rows: unknown[][],
): Promise<void> {
  if (!rows[0]) return;
  const columns = toColumns(rows, rows[0].length);
  await retryContended(() =>
    database.transaction(async (sql) => {
      await sql.query(`SELECT ${SET_LOCK_TIMEOUT}`);
      await sql.query(statement, columns, 'pinned');
    }),
  );
}
