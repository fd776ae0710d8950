import { Injectable } from '@nestjs/common';
import { TokenReused } from '#libs/contracts';
import { Database, groupCommit, type Write, type WriteKind } from '#libs/database';

const SPENT_TOKENS: WriteKind = {
  name: 'spent_tokens',
  columns: 'id text, expires_at float8',
  statement:
    'INSERT INTO keys.spent_tokens SELECT id, to_timestamp(expires_at) FROM given RETURNING 1',
  duplicate: { constraint: 'spent_tokens_pkey', error: () => new TokenReused() },
};

/** Commit it with what the token buys. A second time, the commit fails with `TokenReused`. */
export function spending({ jti, exp }: { jti: string; exp: number }): Write {
  return { kind: SPENT_TOKENS, values: [jti, exp] };
}

/** Makes a signed token work once. */
@Injectable()
export class SpentTokens {
  private readonly commit: (writes: Write[]) => Promise<void>;

  constructor(private readonly database: Database) {
    this.commit = groupCommit(database);
  }

  /** For a token that buys nothing that is stored. */
  spend(token: { jti: string; exp: number }, alongside: Write[] = []): Promise<void> {
    return this.commit([spending(token), ...alongside]);
  }

  async isSpent(jti: string): Promise<boolean> {
    const rows = await this.database.query('SELECT FROM keys.spent_tokens WHERE id = $1', [jti]);
    return rows.length > 0;
  }
}
