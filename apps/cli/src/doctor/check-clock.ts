import { describeClockOffset, measureClockOffset, type Sql } from '#libs/database';
import type { Environment } from '#libs/settings';
import { fail, type Finding, ok, warn } from './finding.js';

// The alert KeyloomClockOffset has the same threshold.
const HARMLESS_SECONDS = 5;

/** The clock of the machine that runs `doctor`. Each replica reports its own in a metric. */
export async function checkClock(sql: Sql, env: Environment): Promise<Finding> {
  const offset = await measureClockOffset(sql);
  const limit = env.MAX_CLOCK_OFFSET_SECONDS;
  const problem = `${describeClockOffset(offset)}; correct the clock that is wrong`;
  if (limit !== 'off' && Math.abs(offset) > limit) {
    return fail('clock', `${problem}, or no service here will be ready (MAX_CLOCK_OFFSET_SECONDS)`);
  }
  return Math.abs(offset) > HARMLESS_SECONDS
    ? warn('clock', problem)
    : ok('clock', "this machine's agrees with the database's");
}
