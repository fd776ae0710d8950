import { Injectable, type OnModuleDestroy } from '@nestjs/common';
import { type Channel, newId } from '#libs/contracts';
import { Database, SET_LOCK_TIMEOUT, type Sql, startPruning } from '#libs/database';
import type { PeriodicJob } from '#libs/scheduling';
import { MeasuredGauge } from '#libs/telemetry';
import { type Source, type SourceKind, SOURCES } from '../domain/occasion.js';
import {
  KEEP_FOR_DAYS,
  leastWaitOf,
  MAX_CAUSES,
  pauseAfter,
  RETRY_FOR_DAYS,
} from '../domain/schedule.js';

export const MAX_PER_LANE = 16;
export const MAX_PER_USER = 2;
// Well over the deadline of a delivery.
const LEASE = '30 seconds';

/** By table, the rows that are no longer needed. A finished message sets the pause for an hour. */
export const PRUNED = {
  // With a day to spare, so that no event is both forgotten and young enough to be queued.
  'notices.seen_events': `occurred_at < now() - interval '${KEEP_FOR_DAYS + 1} days'`,
  'notices.messages': `next_attempt_at IS NULL AND due_at < now() - interval '1 hour'`,
};

const MARK_AS_SEEN = `INSERT INTO notices.seen_events
  SELECT $1, $2 WHERE $2::timestamptz > now() - interval '${KEEP_FOR_DAYS} days'
  ON CONFLICT DO NOTHING RETURNING 1`;

// A message takes further events until it is first claimed.
const GATHER = `UPDATE notices.messages SET causes = causes || $4::bigint, identifier_id = $5
  WHERE tries = 0 AND id = (
    SELECT id FROM notices.messages
    WHERE app_id = $1 AND user_id = $2 AND thread = $3 AND tries = 0
      AND cardinality(causes) < ${MAX_CAUSES} LIMIT 1
  ) RETURNING 1`;

const RECENT = `SELECT count(*)::integer AS count, max(due_at) AS latest,
    coalesce(bool_or(tries = 0), false) AS overflows
  FROM notices.messages
  WHERE app_id = $1 AND user_id = $2 AND thread = $3 AND due_at > now() - interval '1 hour'`;

const INSERT = `INSERT INTO notices.messages
    (app_id, user_id, thread, causes, identifier_id, id, notice, channel, due_at, next_attempt_at)
  SELECT $1, $2, $3, ARRAY[$4::bigint], $5, $6, $7, $8, due, due
  FROM greatest(now() + make_interval(secs => $11), $9::timestamptz + make_interval(secs => $10)) AS due`;

const oldestWaiting = new MeasuredGauge(
  'keyloom_notice_oldest_waiting_seconds',
  "For how long the oldest unfinished notice has been due, unless it waits for its recipient's mailbox.",
);

export interface Recipient {
  identifierId: string;
  channel: Channel;
  /** The same for an address that was removed and added again. */
  addressKey: string;
}

/** One notice to one address, as it is claimed for an attempt. */
export interface Message {
  id: string;
  app_id: string;
  user_id: string;
  notice: SourceKind;
  identifier_id: string | null;
  channel: Channel | null;
  causes: string[];
  tries: number;
  is_last_try: boolean;
  /** Whether the last attempt was refused for now, for the recipient's sake. */
  is_deferred: boolean;
}

/** The durable queue. It holds no personal value. */
@Injectable()
export class NoticeQueue implements OnModuleDestroy {
  private readonly pruning: PeriodicJob[];

  constructor(private readonly database: Database) {
    this.pruning = Object.entries(PRUNED).map((rule) => startPruning(database, ...rule));
    oldestWaiting.measureWith(async () => {
      const [row] = await database.query<{ seconds: number }>(
        `SELECT greatest(extract(epoch FROM now() - min(due_at)), 0)::float8 AS seconds
         FROM notices.messages WHERE next_attempt_at IS NOT NULL AND NOT is_deferred`,
      );
      return [[{}, row?.seconds ?? 0]];
    });
  }

  async onModuleDestroy(): Promise<void> {
    await Promise.all(this.pruning.map((job) => job.stop()));
  }

  /** Queues an event once. Without recipients it is queued too, so that the failure is recorded. */
  add(appId: string, event: Source, recipients: Recipient[]): Promise<void> {
    return this.database.transaction(async (sql) => {
      await sql.query(`SELECT ${SET_LOCK_TIMEOUT}`);
      // One user's events come on several topics, and so to several replicas.
      await sql.query('SELECT pg_advisory_xact_lock(hashtextextended($1, 0))', [
        `keyloom.notices.${appId}/${event.data.user_id}`,
      ]);
      const unseen = await sql.query(MARK_AS_SEEN, [event.id, event.occurredAt]);
      if (unseen.length === 0) return;
      if (recipients.length === 0) await addToThread(sql, appId, event);
      for (const recipient of recipients) await addToThread(sql, appId, event, recipient);
    });
  }

  /** What a killed worker had claimed comes due again when its lease ends. */
  claim(most: number): Promise<Message[]> {
    return this.database.query<Message>(
      `SELECT *, due_at < now() - interval '${RETRY_FOR_DAYS} days' AS is_last_try
       FROM notices.claim($1, $2, $3, $4)`,
      [most, MAX_PER_LANE, MAX_PER_USER, LEASE],
      'pinned',
    );
  }

  /** Returns false if another worker has finished it already. */
  async finish({ id }: Message, sql: Sql): Promise<boolean> {
    const rows = await sql.query(
      `UPDATE notices.messages SET is_sending = false, next_attempt_at = NULL
       WHERE id = $1 AND next_attempt_at IS NOT NULL RETURNING 1`,
      [id],
    );
    return rows.length > 0;
  }

  /** Returns false if it has been finished or claimed again since. */
  async putOff(
    { id, tries }: Message,
    { seconds, isDeferred }: { seconds: number; isDeferred: boolean },
    sql: Sql,
  ): Promise<boolean> {
    const rows = await sql.query(
      `UPDATE notices.messages
       SET is_sending = false, is_deferred = $4, next_attempt_at = now() + make_interval(secs => $3)
       WHERE id = $1 AND tries = $2 AND next_attempt_at IS NOT NULL RETURNING 1`,
      [id, tries, seconds, isDeferred],
    );
    return rows.length > 0;
  }
}

async function addToThread(sql: Sql, appId: string, event: Source, to?: Recipient): Promise<void> {
  const { notice, matter } = SOURCES[event.type];
  const thread = [appId, event.data.user_id, `${matter} ${to?.addressKey ?? ''}`];
  const entry = [...thread, event.sequence, to?.identifierId];
  if ((await sql.query(GATHER, entry)).length > 0) return;

  type Recent = { count: number; latest: Date | null; overflows: boolean };
  const [{ count, latest, overflows }] = (await sql.query<Recent>(RECENT, thread)) as [Recent];
  const pause = overflows ? 0 : pauseAfter(count);
  await sql.query(INSERT, [
    ...entry,
    newId('ntc'),
    notice,
    to?.channel,
    latest,
    pause,
    leastWaitOf(notice),
  ]);
}
