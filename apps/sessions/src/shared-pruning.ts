import { Injectable, type OnModuleDestroy } from '@nestjs/common';
import { Database, startPruning } from '#libs/database';
import type { PeriodicJob } from '#libs/scheduling';

/** Prunes the tables that several services fill. Whoever may delete a spent token can use it again. */
@Injectable()
export class SharedPruning implements OnModuleDestroy {
  private readonly jobs: PeriodicJob[];

  constructor(database: Database) {
    this.jobs = [
      // The margin covers replicas whose clocks run behind the database's.
      startPruning(database, 'keys.spent_tokens', `expires_at < now() - interval '1 hour'`),
      startPruning(database, 'rate_limits.counters', 'expires_at < now()'),
    ];
  }

  async onModuleDestroy(): Promise<void> {
    await Promise.all(this.jobs.map((job) => job.stop()));
  }
}
