import type { Sql } from './statement.js';

/** The server's time in Unix milliseconds, as an expression in a statement. */
export const SERVER_TIME_MS = 'round(extract(epoch FROM statement_timestamp()) * 1000)::float8';

/**
 * How many seconds this process's clock is ahead of the database's, or behind it if negative. The
 * server reads its clock at some moment of the round trip, so this is the offset nearest to zero
 * that fits. A slow answer therefore never looks like a wrong clock.
 */
export async function measureClockOffset(sql: Sql): Promise<number> {
  const askedAt = Date.now();
  const [row] = await sql.query<{ time: number }>(`SELECT ${SERVER_TIME_MS} AS time`);
  if (!row) throw new Error('PostgreSQL did not tell the time');
  const nearest = Math.min(Math.max(row.time, askedAt), Date.now());
  return (nearest - row.time) / 1000;
}

/** Such as "this machine's clock is 3600 seconds ahead of the database's". */
export function describeClockOffset(seconds: number): string {
  const direction = seconds > 0 ? 'ahead of' : 'behind';
  return `this machine's clock is ${Math.round(Math.abs(seconds))} seconds ${direction} the database's`;
}
