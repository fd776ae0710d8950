import { type Schema, SqlMigration } from '#libs/database';

class CreateCounters1797724800000 extends SqlMigration {
  // Unlogged: a crash may forget the counts.
  protected readonly sql = `
    CREATE UNLOGGED TABLE rate_limits.counters (
      key        text COLLATE "C" PRIMARY KEY,
      uses       integer NOT NULL,
      expires_at timestamptz NOT NULL
    ) WITH (fillfactor = 50);
  `;
}

export const rateLimitsSchema: Schema = {
  name: 'rate_limits',
  migrations: [CreateCounters1797724800000],
};
