import { expect } from '@jest/globals';
import { query } from './launch.js';
import { withDatabase } from './storage.js';
import { eventually } from './waiting.js';

// The job that prunes a table may be waiting too.
const WAITING = `SELECT pid FROM pg_locks JOIN pg_stat_activity USING (pid)
  WHERE relation = $1::regclass AND NOT granted AND datname = current_database()
    AND query NOT LIKE 'DELETE%'`;

/**
 * Sends a request, holds it at its write to `table`, and runs `meanwhile` before it lets go. That
 * gets the waiting processes of PostgreSQL, which are none if the request was refused before its write.
 */
export function holdingAt(url, table, send, meanwhile, mode = 'SHARE') {
  return withDatabase(url, async (database) => {
    let pending;
    await database.transaction(async (sql) => {
      await sql.query(`LOCK TABLE ${table} IN ${mode} MODE`);
      let isAnswered = false;
      pending = send().finally(() => (isAnswered = true));
      const waiting = await eventually(async () => {
        const rows = await query(url, WAITING, [table]);
        expect(isAnswered || rows.length > 0).toBe(true);
        return rows.map(({ pid }) => pid);
      });
      await meanwhile(waiting);
    });
    return pending;
  });
}
