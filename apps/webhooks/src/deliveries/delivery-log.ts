import { Injectable, type OnModuleDestroy } from '@nestjs/common';
import { ApiError, isId } from '#libs/contracts';
import { before, Database, only, type Sql, startPruning, withTable } from '#libs/database';
import { PeriodicJob } from '#libs/scheduling';
import { KEEP_FOR_DAYS, RETRY_FOR_DAYS } from '../domain/retry-schedule.js';
import { DeliveryInfo, type DeliveryStatus } from './deliveries.dto.js';
import { deliveryEntity, type DeliveryRow } from './delivery.entity.js';

/** From its last queueing or replay, whatever became of it or of its subscription. */
export const IS_PAST_KEEPING = `give_up_at < now() - interval '${KEEP_FOR_DAYS - RETRY_FOR_DAYS} days'`;

const REQUEUE = `UPDATE webhooks.deliveries SET status = 'pending', tries = 0,
  next_attempt_at = now(), give_up_at = now() + interval '${RETRY_FOR_DAYS} days'`;
const REPLAY_BATCH = 5000;

/** What an operator sees of deliveries, and can do with them. */
@Injectable()
export class DeliveryLog implements OnModuleDestroy {
  private readonly pruning: PeriodicJob;

  constructor(private readonly database: Database) {
    this.pruning = startPruning(database, 'webhooks.deliveries', IS_PAST_KEEPING);
  }

  async list(
    webhookId: string,
    cursor: string,
    limit: number,
    status?: DeliveryStatus,
  ): Promise<DeliveryInfo[]> {
    const rows = await withTable(this.database, deliveryEntity, (deliveries) =>
      deliveries.find({
        where: { webhook_id: only(webhookId), id: before(cursor), ...(status && { status }) },
        order: { webhook_id: 'DESC', id: 'DESC' },
        take: limit,
      }),
    );
    return rows.map(present);
  }

  async get(webhookId: string, id: string): Promise<DeliveryInfo> {
    const row =
      isId('dlv', id) &&
      (await withTable(this.database, deliveryEntity, (deliveries) =>
        deliveries.findOneBy({ webhook_id: webhookId, id }),
      ));
    if (!row) throw new ApiError('not_found', 'There is no such delivery.');
    return present(row);
  }

  /** `alongside` commits with the replay. */
  async replayOne(
    webhookId: string,
    id: string,
    alongside: (sql: Sql) => Promise<void>,
  ): Promise<DeliveryInfo> {
    await this.get(webhookId, id);
    return this.database.transaction(async (sql) => {
      const [replayed] = await sql.query<DeliveryRow>(
        `${REQUEUE} WHERE id = $1 AND status <> 'sending' RETURNING *`,
        [id],
      );
      if (!replayed) throw new ApiError('conflict', 'This delivery is being sent right now.');
      await alongside(sql);
      return present(replayed);
    });
  }

  /** Returns how many were queued again. */
  async replayRange(
    webhookId: string,
    from: Date,
    to: Date,
    status?: DeliveryStatus,
  ): Promise<number> {
    let count = 0;
    for (let after: string | undefined = ''; after !== undefined;) {
      // A range, since with `webhook_id = $1` a plan may walk the primary key through every row.
      const rows: { id: string }[] = await this.database.query<{ id: string }>(
        `${REQUEUE} WHERE status <> 'sending' AND id = ANY(ARRAY(
           SELECT id FROM webhooks.deliveries
           WHERE webhook_id <= $1 AND (webhook_id, id) > ($1, $2) AND created_at BETWEEN $3 AND $4
             AND status = coalesce($5, status) AND status <> 'sending'
           ORDER BY webhook_id, id LIMIT ${REPLAY_BATCH}
         )) RETURNING id`,
        [webhookId, after, from, to, status],
      );
      count += rows.length;
      after = rows
        .map(({ id }) => id)
        .sort()
        .at(-1);
    }
    return count;
  }

  onModuleDestroy(): Promise<void> {
    return this.pruning.stop();
  }
}

function present(row: DeliveryRow): DeliveryInfo {
  const { id, event_id, event_type, status, attempts, history } = row;
  // While a delivery is being sent, that column holds the end of its worker's lease.
  const nextAttemptAt = status === 'pending' ? row.next_attempt_at : null;
  return {
    id,
    event_id,
    event_type,
    status,
    attempts,
    created_at: row.created_at.toISOString(),
    history,
    next_attempt_at: nextAttemptAt?.toISOString() ?? null,
  };
}
