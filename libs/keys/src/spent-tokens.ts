import { Injectable, type OnModuleDestroy } from '@nestjs/common';
import { ApiError } from '#libs/contracts';
import { Database, type Sql, startPruning } from '#libs/database';
import type { PeriodicJob } from '#libs/process';

export class TokenReused extends ApiError {
  constructor() {
    super('token_reused', 'This token has already been used.');
  }
}

/** Makes a signed token work once. */
@Injectable()
export class SpentTokens implements OnModuleDestroy {
  private readonly pruning: PeriodicJob;

  constructor(private readonly database: Database) {
    // The margin covers replicas whose clocks run behind the database's.
    const isLongExpired = `expires_at < now() - interval '1 hour'`;
    this.pruning = startPruning(database, 'keys.spent_tokens', isLongExpired);
  }

  /** Call it in the transaction that stores what the token buys. */
  async spend(sql: Sql, { jti, exp }: { jti: string; exp: number }): Promise<void> {
    const inserted = await sql.query(
      `INSERT INTO keys.spent_tokens VALUES ($1, to_timestamp($2))
       ON CONFLICT DO NOTHING RETURNING 1`,
      [jti, exp],
    );
    if (inserted.length === 0) throw new TokenReused();
  }

  async isSpent(jti: string): Promise<boolean> {
    const rows = await this.database.query('SELECT FROM keys.spent_tokens WHERE id = $1', [jti]);
    return rows.length > 0;
  }

  onModuleDestroy(): Promise<void> {
    return this.pruning.stop();
  }
}
