import { randomInt } from 'node:crypto';
import { Injectable, type OnModuleDestroy } from '@nestjs/common';
import { ApiError, LIMITS, type Metadata, unixNow } from '#libs/contracts';
import { Database, startPruning, type Write, type WriteKind } from '#libs/database';
import { Keyring } from '#libs/keys';
import { PeriodicJob } from '#libs/scheduling';
import type { Sealed } from '#libs/streams';
import { normalizeDigits } from '#libs/validation';

function refused(message: string): ApiError {
  return new ApiError('bad_check_code', message);
}

const OUT_OF_TRIES = `A code allows ${LIMITS.triesPerCode} tries. Start again.`;
const USED = 'This code has been used.';

const USED_CODES: WriteKind = {
  name: 'used_codes',
  columns: 'code_id text',
  statement: `UPDATE step_up.codes SET is_used = true
    WHERE id = ANY(ARRAY(SELECT code_id FROM given)) RETURNING 1`,
};

/** Commit it with the step that the code completes, which can happen only once. */
export function spendingCode(id: string): Write {
  return { kind: USED_CODES, values: [id] };
}

export type SealedMetadata = Sealed<{ metadata: Metadata }>;

export interface IssuedCode {
  code: string;
  expiresAt: number;
  /** Of the code that this one replaced. */
  previousExpiry: Date | null;
}

/** One row for each login or step, whichever code was sent for it last. */
@Injectable()
export class CodeStore implements OnModuleDestroy {
  private readonly pruning: PeriodicJob;

  constructor(
    private readonly database: Database,
    private readonly keyring: Keyring,
  ) {
    this.pruning = startPruning(
      database,
      'step_up.codes',
      `keep_until < now() - interval '1 hour'`,
    );
  }

  /** Makes a new code in place of the last one. The tries that were used stay used. */
  async renew(
    id: string,
    size: number,
    endsAt: number,
    metadata?: SealedMetadata,
  ): Promise<IssuedCode> {
    const code = String(randomInt(10 ** size)).padStart(size, '0');
    const expiresAt = Math.min(endsAt, unixNow() + LIMITS.codeSeconds);
    const [row] = await this.database.query<{
      tries: number;
      is_used: boolean;
      previous: Date | null;
    }>(
      `INSERT INTO step_up.codes (id, digest, expires_at, keep_until, sealed_metadata)
       VALUES ($1, $2, to_timestamp($3), to_timestamp($4), $5)
       ON CONFLICT (id) DO UPDATE
       SET previous_digest = codes.digest, digest = $2, expires_at = to_timestamp($3)
       RETURNING tries, is_used, (SELECT expires_at FROM step_up.codes WHERE id = $1) AS previous`,
      [id, this.digestOf(id, code), expiresAt, endsAt, metadata ?? null],
    );
    if (!row || row.is_used) throw refused(USED);
    if (row.tries >= LIMITS.triesPerCode) throw refused(OUT_OF_TRIES);
    return { code, expiresAt, previousExpiry: row.previous };
  }

  /** What a step's first code was sent for. A resend brings only its ticket, which has no room for it. */
  async metadataOf(id: string): Promise<SealedMetadata | undefined> {
    const [row] = await this.database.query<{ sealed_metadata: SealedMetadata | null }>(
      'SELECT sealed_metadata FROM step_up.codes WHERE id = $1',
      [id],
    );
    return row?.sealed_metadata ?? undefined;
  }

  /** For a code that was not delivered: the one before it, which the user may hold, counts again. */
  async withdraw(id: string, { code, previousExpiry }: IssuedCode): Promise<void> {
    await this.database.query(
      `UPDATE step_up.codes SET digest = previous_digest, expires_at = coalesce($3, expires_at)
       WHERE id = $1 AND digest = $2`,
      [id, this.digestOf(id, code), previousExpiry],
    );
  }

  /**
   * Refuses all but the right code, and leaves that one unspent: a request that fails afterwards can
   * be repeated. Counting and comparing are one statement, so no race gets a sixth try.
   */
  async requireRight(id: string, typed: string): Promise<void> {
    const code = normalizeDigits(typed);
    const [tried] = await this.database.query<{ is_right: boolean }>(
      `UPDATE step_up.codes SET tries = tries + (digest <> $2)::integer
       WHERE id = $1 AND NOT is_used AND tries < $3 AND expires_at > $4
       RETURNING digest = $2 AS is_right`,
      [id, this.digestOf(id, code), LIMITS.triesPerCode, new Date()],
    );
    if (tried?.is_right) return;
    if (tried) throw refused('The code is wrong.');
    const [row] = await this.database.query<{ tries: number; is_used: boolean }>(
      'SELECT tries, is_used FROM step_up.codes WHERE id = $1',
      [id],
    );
    if (row?.is_used) throw refused(USED);
    throw refused(row && row.tries >= LIMITS.triesPerCode ? OUT_OF_TRIES : 'The code has expired.');
  }

  /** For a code that buys nothing that is stored. Of requests that race, one gets through. */
  async spend(id: string): Promise<void> {
    const spent = await this.database.query(
      'UPDATE step_up.codes SET is_used = true WHERE id = $1 AND NOT is_used RETURNING 1',
      [id],
    );
    if (spent.length === 0) throw refused(USED);
  }

  onModuleDestroy(): Promise<void> {
    return this.pruning.stop();
  }

  private digestOf(id: string, code: string): string {
    return this.keyring.digest('one-time code', id, code);
  }
}
