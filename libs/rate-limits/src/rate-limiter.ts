import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { RateLimited, type RateName, RATES } from '#libs/contracts';
import { Database } from '#libs/database';
import { Keyring } from '#libs/keys';
import { Batcher } from '#libs/scheduling';
import { Settings } from '#libs/settings';
import { logger, messageOf } from '#libs/telemetry';
import {
  type Counter,
  type Refund,
  refundUses,
  type Refusal,
  type Share,
  type SharedCount,
  shareUses,
  takeUses,
} from './counters.js';
import { LocalCounts, type Window } from './local-counts.js';

// A refund on another replica can reopen a counter, so a refusal is remembered only briefly.
const REMEMBER_REFUSAL_MS = 1000;
const MAX_CREDIT = 1_000_000;

/** A rate, and whose uses of it are counted. */
export interface Limit {
  name: RateName;
  subject: string[];
  /** For a subject that gets only a part of the rate's count. */
  cap?: number;
}

/** Nearly every request meets these, and a few uses too many do no harm. The others stay exact. */
const COUNTED_LOCALLY: RateName[] = [
  ...(['requests_per_client', 'requests_per_user', 'requests_per_session'] as const),
  ...(['requests_per_app', 'sign_ins_per_user', 'checks_per_session'] as const),
];

type NamedWindow = Window & { name: RateName };

function isCountedLocally({ name }: NamedWindow): boolean {
  return COUNTED_LOCALLY.includes(name);
}

/**
 * Fixed windows, counted in PostgreSQL so that they hold across replicas. Uses are counted in
 * batches, or every request from one address would queue for that address's one row. A request
 * limit that is far from used up is counted in this process instead.
 */
@Injectable()
export class RateLimiter {
  private readonly uses: Batcher<Counter[], Refusal | undefined>;
  private readonly refunds: Batcher<Refund[], void>;
  private readonly local: LocalCounts;
  /** When each full counter empties. Past a limit, a flood costs one statement a second. */
  private readonly fullUntil = new LRUCache<string, number>({ max: 10_000 });

  constructor(
    private readonly settings: Settings,
    database: Database,
    private readonly keyring: Keyring,
  ) {
    this.uses = new Batcher((callers) => takeUses(database, callers));
    this.refunds = new Batcher((all) => refundUses(database, all.flat()).then(() => []));
    const shares = new Batcher<Share, SharedCount>((all) => shareUses(database, all));
    this.local = new LocalCounts((id, uses, seconds) =>
      shares.add({ key: this.keyOf(id), uses, seconds }),
    );
  }

  get isOff(): boolean {
    return this.settings.env.RATE_LIMITS === 'off';
  }

  /** The count in force, which is infinite for a rate that is off. */
  countOf(name: RateName): number {
    const counts = this.settings.env.RATE_LIMITS;
    return counts === 'off' ? Infinity : (counts[name] ?? RATES[name].count);
  }

  /** Counts one use by `subject`, and throws `RateLimited` past the limit. */
  require(name: RateName, ...subject: string[]): Promise<void> {
    return this.requireAll([{ name, subject }]);
  }

  /** Counts one use of every limit. If any is used up, it counts none and throws `RateLimited`. */
  async requireAll(limits: Limit[]): Promise<void> {
    const windows = this.windowsOf(limits);
    for (const window of windows) {
      const until = this.fullUntil.get(window.id);
      if (until) throw this.refusalBy(window, (until - performance.now()) / 1000);
    }
    if (windows.every(isCountedLocally) && this.local.tryToTake(windows)) return;

    const counters = windows.map((window) => ({ ...window, key: this.keyOf(window.id) }));
    const refusal = await this.local.takeExactly(windows, () => this.uses.add(counters));
    if (!refusal) return;
    const full = counters.find(({ key }) => key === refusal.full_key) as NamedWindow;
    const leftMs = Math.max(Math.ceil(refusal.seconds_left * 1000), 1);
    const ttl = Math.min(leftMs, REMEMBER_REFUSAL_MS);
    this.fullUntil.set(full.id, performance.now() + leftMs, { ttl });
    throw this.refusalBy(full, refusal.seconds_left);
  }

  /** `requireAll`, as an answer. */
  async admitsAll(limits: Limit[]): Promise<boolean> {
    try {
      await this.requireAll(limits);
      return true;
    } catch (error) {
      if (error instanceof RateLimited) return false;
      throw error;
    }
  }

  /** `require`, as an answer. */
  admits(name: RateName, ...subject: string[]): Promise<boolean> {
    return this.admitsAll([{ name, subject }]);
  }

  /** Takes back uses that were counted in this window. It never throws, and returns a promise only if it needs PostgreSQL. */
  refund(limits: Limit[], uses = 1): Promise<void> | undefined {
    return this.lower(limits, uses, 0);
  }

  /** Like `refund`, but more than was used raises the limit for the rest of the window. */
  credit(limits: Limit[], uses: number): Promise<void> | undefined {
    return this.lower(limits, uses, -MAX_CREDIT);
  }

  private lower(limits: Limit[], uses: number, floor: number): Promise<void> | undefined {
    if (uses === 0) return undefined;
    const shared = this.windowsOf(limits).filter(
      (window) => !(isCountedLocally(window) && this.local.tryToRefund(window, uses)),
    );
    return shared.length > 0 ? this.lowerShared(shared, uses, floor) : undefined;
  }

  private async lowerShared(shared: Window[], uses: number, floor: number): Promise<void> {
    try {
      await this.refunds.add(
        shared.map(({ id, cap }) => ({ key: this.keyOf(id), cap, uses, floor })),
      );
      for (const { id } of shared) this.fullUntil.delete(id);
    } catch (error) {
      // The limit stays stricter than it need be, which must not fail work that is already done.
      logger.warn(`a rate limit was not refunded: ${messageOf(error)}`);
    }
  }

  private windowsOf(limits: Limit[]): NamedWindow[] {
    return limits
      .filter(({ name }) => this.countOf(name) !== Infinity)
      .map(({ name, subject, cap = this.countOf(name) }) => ({
        name,
        cap,
        seconds: RATES[name].seconds,
        id: JSON.stringify([name, ...subject]),
      }));
  }

  /** Hashed, because addresses and recipients are personal. */
  private keyOf(id: string): string {
    return this.keyring.digest('rate limit', ...(JSON.parse(id) as string[]));
  }

  private refusalBy({ name, seconds }: NamedWindow, secondsLeft: number): RateLimited {
    const wait = Math.min(Math.max(Math.ceil(secondsLeft), 1), seconds);
    return new RateLimited(name, this.countOf(name), wait);
  }
}
