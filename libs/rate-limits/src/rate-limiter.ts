import { Injectable, type OnModuleDestroy } from '@nestjs/common';
import { RateLimiterPostgres, RateLimiterRes } from 'rate-limiter-flexible';
import { RateLimited } from '#libs/contracts';
import { classifyError, Database, startPruning } from '#libs/database';
import { Keyring } from '#libs/keys';
import { type PeriodicJob, Settings } from '#libs/process';

const RATES = {
  recorded_failures_per_sender: { points: 60, duration: 60 },
  recorded_failures_per_app: { points: 1200, duration: 60 },
  recorded_clones_per_credential: { points: 10, duration: 60 },
  codes_per_client: { points: 30, duration: 600 },
  codes_per_recipient: { points: 5, duration: 600 },
  codes_per_recipient_daily: { points: 20, duration: 86_400 },
  key_fetches_per_app: { points: 60, duration: 60 },
};

export type RateName = keyof typeof RATES;

/** Counts in PostgreSQL, so that a limit holds across replicas. */
@Injectable()
export class RateLimiter implements OnModuleDestroy {
  private readonly limiters = new Map<RateName, RateLimiterPostgres>();
  private readonly pruning: PeriodicJob;

  constructor(
    private readonly settings: Settings,
    private readonly database: Database,
    private readonly keyring: Keyring,
  ) {
    const isExpired = 'expire < extract(epoch FROM now()) * 1000';
    this.pruning = startPruning(database, 'rate_limits.counters', isExpired);
  }

  /** Counts one use by `subject`, and says whether it is within the limit. */
  async admits(name: RateName, ...subject: string[]): Promise<boolean> {
    try {
      await this.require(name, ...subject);
      return true;
    } catch (error) {
      if (error instanceof RateLimited) return false;
      throw error;
    }
  }

  /** The same, but past the limit it throws `RateLimited`. */
  async require(name: RateName, ...subject: string[]): Promise<void> {
    if (this.settings.env.RATE_LIMITS === 'off') return;
    try {
      // Hashed, because addresses and recipients are personal.
      await this.limiterFor(name).consume(this.keyring.digest('rate limit', ...subject));
    } catch (error) {
      if (!(error instanceof RateLimiterRes)) throw classifyError(error);
      const { points, duration } = RATES[name];
      const limit = `${points} ${name.replaceAll('_', ' ')} in ${duration} seconds`;
      throw new RateLimited(limit, Math.max(Math.ceil(error.msBeforeNext / 1000), 1));
    }
  }

  onModuleDestroy(): Promise<void> {
    return this.pruning.stop();
  }

  private limiterFor(name: RateName): RateLimiterPostgres {
    const limiter =
      this.limiters.get(name) ??
      new RateLimiterPostgres({
        ...RATES[name],
        keyPrefix: name,
        storeClient: this.database.pool,
        storeType: 'pool',
        schemaName: 'rate_limits',
        tableName: 'counters',
        tableCreated: true,
        clearExpiredByTimeout: false,
        // Past the limit, a flood costs the database nothing more.
        inMemoryBlockOnConsumed: RATES[name].points + 1,
      });
    this.limiters.set(name, limiter);
    return limiter;
  }
}
