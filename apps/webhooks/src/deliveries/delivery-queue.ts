import { Injectable } from '@nestjs/common';
import { newId } from '#libs/contracts';
import { Database } from '#libs/database';
import type { RecordedEvent } from '#libs/event-store';
import { MeasuredGauge } from '#libs/process';
import { KEEP_FOR_DAYS, RETRY_FOR_DAYS } from '../domain/retry-schedule.js';

const MAX_PER_ENDPOINT = 8;
// Twice the deadline of a delivery.
const LEASE = '20 seconds';
const ATTEMPTS_KEPT = 20;

const backlog = new MeasuredGauge(
  'keyloom_webhook_backlog',
  'Unfinished deliveries of active subscriptions: due, or waiting for an answer or a retry.',
  ['state'],
);

export interface Delivery {
  id: string;
  app_id: string;
  webhook_id: string;
  event_id: string;
  event_type: string;
  /** Null for a test delivery. */
  event_sequence: string | null;
  created_at: Date;
  attempts: number;
  tries: number;
}

export interface Attempt {
  started_at: string;
  duration_ms: number;
  status_code: number | null;
  error: string | null;
}

@Injectable()
export class DeliveryQueue {
  constructor(private readonly database: Database) {
    backlog.measureWith(async () => {
      const [row] = await database.query<{ due: number; waiting: number }>(
        `SELECT count(*) FILTER (WHERE next_attempt_at <= now())::integer AS due,
                count(*) FILTER (WHERE next_attempt_at > now())::integer AS waiting
         FROM webhooks.deliveries JOIN webhooks.active_endpoints USING (webhook_id)
         WHERE next_attempt_at IS NOT NULL`,
      );
      return Object.entries(row ?? {}).map(([state, count]) => [{ state }, count]);
    });
  }

  /** Once per event and subscription. An event so old that its row may be pruned is not queued. */
  async add(webhookId: string, event: RecordedEvent): Promise<void> {
    await this.database.query(
      `INSERT INTO webhooks.deliveries
         (id, app_id, webhook_id, event_id, event_type, event_sequence, created_at, give_up_at)
       SELECT $1, $2, $3, $4, $5, $6, $7, now() + interval '${RETRY_FOR_DAYS} days'
       WHERE $7 > now() - interval '${KEEP_FOR_DAYS} days'
       ON CONFLICT DO NOTHING`,
      [
        newId('dlv'),
        event.appId,
        webhookId,
        event.id,
        event.type,
        event.sequence,
        event.occurredAt,
      ],
    );
  }

  /** A delivery that is already claimed, and that gets one attempt. */
  async addTest(appId: string, webhookId: string): Promise<Delivery> {
    const [delivery] = await this.database.query<Delivery>(
      `INSERT INTO webhooks.deliveries (id, app_id, webhook_id, event_id, event_type, created_at,
         status, attempts, tries, next_attempt_at, give_up_at)
       VALUES ($1, $2, $3, $4, 'webhook.test', now(), 'sending', 1, 1, now() + $5::interval, now())
       RETURNING *`,
      [newId('dlv'), appId, webhookId, newId('evt'), LEASE],
    );
    return delivery as Delivery;
  }

  /** What a killed worker had claimed comes due again when its lease ends. */
  claim(most: number): Promise<Delivery[]> {
    return this.database.query<Delivery>('SELECT * FROM webhooks.claim($1, $2, $3)', [
      most,
      MAX_PER_ENDPOINT,
      LEASE,
    ]);
  }

  /** Does nothing if the delivery has been claimed again since. */
  async settle(delivery: Delivery, attempt: Attempt, retryInSeconds: number): Promise<void> {
    await this.database.query(
      `UPDATE webhooks.deliveries SET
         status = CASE WHEN $3 THEN 'succeeded' WHEN give_up_at <= now() THEN 'failed' ELSE 'pending' END,
         next_attempt_at = CASE WHEN NOT $3 AND give_up_at > now()
           THEN now() + make_interval(secs => $4) END,
         history = (array_prepend($5::jsonb, history))[1:${ATTEMPTS_KEPT}]
       WHERE id = $1 AND attempts = $2`,
      [
        delivery.id,
        delivery.attempts,
        attempt.error === null,
        retryInSeconds,
        JSON.stringify(attempt),
      ],
    );
  }
}
