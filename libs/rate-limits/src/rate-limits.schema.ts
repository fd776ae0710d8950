import { type Schema, SqlMigration } from '#libs/database';

class CreateCounters1797724800000 extends SqlMigration {
  // The columns are the ones that rate-limiter-flexible expects. A crash may forget the counts.
  protected readonly sql = `
    CREATE UNLOGGED TABLE rate_limits.counters (
      key    varchar(255) COLLATE "C" PRIMARY KEY,
      points integer NOT NULL DEFAULT 0,
      expire bigint
    );
  `;
}

export const rateLimitsSchema: Schema = {
  name: 'rate_limits',
  migrations: [CreateCounters1797724800000],
};
