import { Injectable, type OnModuleDestroy } from '@nestjs/common';
import { Database, groupCommit, startPruning, type Write, type WriteKind } from '#libs/database';
import type { StreamKey } from '#libs/event-store';
import type { PeriodicJob } from '#libs/scheduling';
import type { Opening } from '../domain/challenge.js';
import { copyFor020, findCopyFrom020, startPruningCopies } from './copy-for-0.2.0.js';
import { MARGIN_SECONDS } from './is-abandoned.js';

const TABLE = 'step_up.unanswered_challenges';

const UNANSWERED: WriteKind = {
  name: 'unanswered_challenges',
  columns: 'id text, app_id text, opening text, keep_until bigint',
  statement: `INSERT INTO ${TABLE}
    SELECT app_id, id, opening::json, to_timestamp(keep_until) FROM given RETURNING 1`,
};

/**
 * Challenges that nobody has answered are working state, so they stay out of the log. A row holds
 * the data of the stream's first event, which is appended with the first answer.
 */
@Injectable()
export class UnansweredChallenges implements OnModuleDestroy {
  private readonly commit: (writes: Write[]) => Promise<void>;
  private readonly pruning: PeriodicJob[];

  constructor(private readonly database: Database) {
    this.commit = groupCommit(database);
    this.pruning = [
      startPruning(database, TABLE, 'keep_until < now()'),
      startPruningCopies(database),
    ];
  }

  /** `expiresAt` is in Unix seconds. */
  save(key: StreamKey, opening: Opening, expiresAt: number): Promise<void> {
    const keepUntil = expiresAt + MARGIN_SECONDS;
    return this.commit([
      { kind: UNANSWERED, values: [key.id, key.appId, JSON.stringify(opening), keepUntil] },
      copyFor020(key, opening, keepUntil),
    ]);
  }

  /** A row stays until it is pruned, so only the log tells whether it has been answered since. */
  async find(key: StreamKey): Promise<Opening | undefined> {
    const [row] = await this.database.query<{ opening: Opening }>(
      `SELECT opening FROM ${TABLE} WHERE app_id = $1 AND id = $2`,
      [key.appId, key.id],
    );
    return row?.opening ?? findCopyFrom020(this.database, key);
  }

  async onModuleDestroy(): Promise<void> {
    await Promise.all(this.pruning.map((job) => job.stop()));
  }
}
