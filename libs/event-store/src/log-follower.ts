import { setTimeout as sleep } from 'node:timers/promises';
import { NewerRelease } from '#libs/contracts';
import { type Database, type Sql, sqlOn } from '#libs/database';
import { Alarm, Backoff } from '#libs/scheduling';
import { messageOf } from '#libs/telemetry';
import { COMMIT_CHANNEL } from './commit-signal.js';
import { readFeed } from './event-feed.js';
import { readCheckpoint } from './follower-lag.js';
import { countIfNewerData } from './newer-data.js';
import type { RecordedEvent } from './recorded-event.js';

const BATCH_SIZE = 500;
const POLL_MS = 1000;

interface FollowerOptions {
  skippedTypes?: string[];
  intervalMs?: number;
  /** Runs whenever this follower has become the one that works, before it hands over any event. */
  onLead?: () => Promise<void>;
}

/**
 * Hands every event to `handle` in order, at least once, from a stored checkpoint. Of the
 * followers that share a name, one works and the others stand by to take over.
 */
export class LogFollower {
  private readonly stopping = new AbortController();
  private readonly alarm = new Alarm(this.stopping.signal);
  private readonly backoff = new Backoff(this.stopping.signal);
  private readonly stopped: Promise<void>;

  constructor(
    private readonly database: Database,
    private readonly name: string,
    private readonly handle: (events: RecordedEvent[]) => Promise<void>,
    private readonly options: FollowerOptions = {},
  ) {
    this.stopped = this.run();
  }

  stop(): Promise<void> {
    this.stopping.abort();
    return this.stopped;
  }

  private get isRunning(): boolean {
    return !this.stopping.signal.aborted;
  }

  private async run(): Promise<void> {
    while (this.isRunning) {
      try {
        await this.followOnOneConnection();
      } catch (error) {
        // The lock has been given up, so that a newer replica can take over if this one is too old.
        countIfNewerData(error);
        await this.backoff.reportAndWait(`${this.name} will retry: ${messageOf(error)}`);
      }
    }
  }

  private async followOnOneConnection(): Promise<void> {
    const client = await this.database.connectAlone();
    try {
      const sql = sqlOn(client);
      // If this machine vanishes, the server closes the connection and so frees the lock.
      await sql.query(`SET idle_session_timeout = '60s'`);
      // Without this, a trigger takes the follower for one of release 0.1.0, which skips new events.
      await sql.query(`SET keyloom.waits_at_newer_events = 'on'`);
      while (this.isRunning && !(await this.tryToLead(sql))) await this.alarm.wait(POLL_MS);
      client.on('notification', () => this.alarm.ring());
      await sql.query(`LISTEN ${COMMIT_CHANNEL}`);
      if (this.isRunning) await this.options.onLead?.();
      await this.follow(sql);
    } finally {
      await client.end();
    }
  }

  private async tryToLead(sql: Sql): Promise<boolean> {
    const [lock] = await sql.query<{ taken: boolean }>(
      'SELECT pg_try_advisory_lock(hashtextextended($1, 0)) AS taken',
      [`keyloom.follower.${this.name}`],
    );
    return lock?.taken === true;
  }

  private async follow(sql: Sql): Promise<void> {
    const { intervalMs = 0 } = this.options;
    let position = await readCheckpoint(sql, this.name);
    let limit = BATCH_SIZE;
    while (this.isRunning) {
      const nextRead = performance.now() + intervalMs;
      let passed: number;
      try {
        passed = await this.handlePage(sql, position, limit);
      } catch (error) {
        if (!(error instanceof NewerRelease) || limit === 1) throw error;
        // The events before the newer one need not wait with it.
        limit = 1;
        continue;
      }
      position += passed;
      this.backoff.reset();
      if (passed === limit) continue;
      limit = BATCH_SIZE;
      if (passed > 0) await sleep(Math.max(nextRead - performance.now(), 0));
      await this.alarm.wait(POLL_MS);
    }
  }

  /** Returns how many positions the checkpoint has moved. */
  private async handlePage(sql: Sql, after: number, limit: number): Promise<number> {
    const { skippedTypes } = this.options;
    const { events, position } = await readFeed(sql, after, limit, skippedTypes, 'pinned');
    if (position === after) return 0;
    await this.handle(events);
    await sql.query(
      `INSERT INTO event_log.checkpoints VALUES ($1, $2)
       ON CONFLICT (reader) DO UPDATE SET position = $2`,
      [this.name, position],
      'pinned',
    );
    return position - after;
  }
}
