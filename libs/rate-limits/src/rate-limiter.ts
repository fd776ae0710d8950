import { Injectable, type OnModuleDestroy } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { RateLimited, type RateName, RATES } from '#libs/contracts';
import { Database, startPruning, toColumns } from '#libs/database';
import { Keyring } from '#libs/keys';
import { Batcher, type PeriodicJob, Settings } from '#libs/process';

interface Use {
  key: string;
  seconds: number;
}

interface Tally {
  uses: number;
  seconds_left: number;
}

/**
 * Fixed windows, counted in PostgreSQL so that they hold across replicas. Uses are counted in
 * batches, or every request of an app would queue for that app's one row.
 */
@Injectable()
export class RateLimiter implements OnModuleDestroy {
  private readonly tallies = new Batcher<Use, Tally>((uses) => this.count(uses));
  // Past a limit, a flood costs the database no write.
  private readonly blocked = new LRUCache<string, true>({ max: 10_000 });
  private readonly pruning: PeriodicJob;

  constructor(
    private readonly settings: Settings,
    private readonly database: Database,
    private readonly keyring: Keyring,
  ) {
    this.pruning = startPruning(database, 'rate_limits.counters', 'expires_at < now()');
  }

  /** Counts one use by `subject`, and throws `RateLimited` past the limit. */
  async require(name: RateName, ...subject: string[]): Promise<void> {
    const counts = this.settings.env.RATE_LIMITS;
    if (counts === 'off') return;
    const { seconds } = RATES[name];
    const count = counts[name] ?? RATES[name].count;
    // Hashed, because addresses and recipients are personal.
    const key = this.keyring.digest('rate limit', name, ...subject);
    if (!this.blocked.has(key)) {
      const { uses, seconds_left } = await this.tallies.add({ key, seconds });
      if (uses <= count) return;
      this.blocked.set(key, true, { ttl: Math.max(Math.ceil(seconds_left * 1000), 1) });
    }
    const wait = Math.min(
      Math.max(Math.ceil(this.blocked.getRemainingTTL(key) / 1000), 1),
      seconds,
    );
    throw new RateLimited(`${count} ${name.replaceAll('_', ' ')} in ${seconds} seconds`, wait);
  }

  /** The same, as an answer. */
  async admits(name: RateName, ...subject: string[]): Promise<boolean> {
    try {
      await this.require(name, ...subject);
      return true;
    } catch (error) {
      if (error instanceof RateLimited) return false;
      throw error;
    }
  }

  onModuleDestroy(): Promise<void> {
    return this.pruning.stop();
  }

  private async count(uses: Use[]): Promise<Tally[]> {
    const rows = await this.database.query<Tally & { key: string }>(
      `INSERT INTO rate_limits.counters AS old
       SELECT key, count(*), now() + make_interval(secs => max(seconds))
       FROM unnest($1::text[], $2::integer[]) AS given (key, seconds) GROUP BY key ORDER BY key
       ON CONFLICT (key) DO UPDATE SET
         uses = excluded.uses + CASE WHEN old.expires_at > now() THEN old.uses ELSE 0 END,
         expires_at = CASE WHEN old.expires_at > now() THEN old.expires_at ELSE excluded.expires_at END
       RETURNING key, uses, extract(epoch FROM expires_at - now())::float8 AS seconds_left`,
      toColumns(
        uses.map(({ key, seconds }) => [key, seconds]),
        2,
      ),
    );
    const totals = new Map(rows.map((row) => [row.key, row]));
    // From the last use back, each gets its own number within its key's total.
    const numbered = uses.toReversed().map(({ key }) => {
      const total = totals.get(key) ?? { uses: Infinity, seconds_left: 1 };
      return { uses: total.uses--, seconds_left: total.seconds_left };
    });
    return numbered.reverse();
  }
}
