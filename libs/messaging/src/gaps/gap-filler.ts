import type { Database } from '#libs/database';
import { countIfNewerData, readFeed, toCloudEvents } from '#libs/event-store';
import { PeriodicJob } from '#libs/scheduling';
import { topicOf, typesOtherThan } from '#libs/streams';
import { logger } from '#libs/telemetry';
import type { Dispatcher } from '../dispatcher.js';
import { gapCount, gapEvents } from '../messaging-metrics.js';
import type { Pace } from '../pace.js';
import type { GapCause } from './topic-mark.js';

const CHECK_EVERY_MS = 5000;
const PAGE_SIZE = 1000;
// A gap is often filled before a new process is first scraped, so a counter alone would not alert.
const SHOWN_FOR = '1 hour';

interface Gap {
  id: string;
  topics: string[];
  cause: GapCause | null;
  position: string;
  end_position: string;
}

/** Takes the events of a consumer's recorded gaps from the log to its handlers. */
export class GapFiller {
  private readonly job: PeriodicJob;

  constructor(
    private readonly database: Database,
    private readonly consumer: { service: string; groupId: string; pace: Pace },
    private readonly dispatcher: Dispatcher,
    private readonly stopping: AbortSignal,
  ) {
    const labels = { consumer: consumer.service };
    gapEvents.inc(labels, 0);
    gapCount.measureWith(async () => [[labels, await this.countRecentGaps()]]);
    this.job = new PeriodicJob(`filling a gap of ${consumer.service}`, CHECK_EVERY_MS, () =>
      this.fillAll().catch((error: unknown) => {
        countIfNewerData(error);
        if (!stopping.aborted) throw error;
      }),
    );
  }

  wake(): void {
    this.job.runNow();
  }

  stop(): Promise<void> {
    return this.job.stop();
  }

  private async fillAll(): Promise<void> {
    while (!this.stopping.aborted) {
      const [gap] = await this.database.query<Gap>(
        `WITH pruned AS (
           DELETE FROM messaging.gaps WHERE group_id = $1 AND filled_at < now() - interval '${SHOWN_FOR}'
         )
         SELECT id, topics, cause, position, end_position FROM messaging.gaps
         WHERE group_id = $1 AND filled_at IS NULL ORDER BY id LIMIT 1`,
        [this.consumer.groupId],
      );
      if (!gap || !(await this.fillPage(gap))) return;
    }
  }

  /** Returns false if another replica was quicker, which is then left to go on. */
  private async fillPage(gap: Gap): Promise<boolean> {
    const { service, pace } = this.consumer;
    const [after, end] = [Number(gap.position), Number(gap.end_position)];
    const skipped = typesOtherThan((type) => gap.topics.includes(topicOf(type)));
    const page = await readFeed(this.database, after, Math.min(PAGE_SIZE, end - after), skipped);
    const events = toCloudEvents(page.events);
    await this.dispatcher.dispatchFromLog(events, pace);

    const [moved] = await this.database.query<{ events: string; filled_at: Date | null }>(
      `UPDATE messaging.gaps SET position = $3, events = events + $4,
         filled_at = CASE WHEN $3 >= end_position THEN now() END
       WHERE id = $1 AND position = $2 AND filled_at IS NULL RETURNING events, filled_at`,
      [gap.id, after, page.position, events.length],
    );
    if (moved && gap.cause) {
      gapEvents.inc({ consumer: service }, events.length);
      if (moved.filled_at) logger.info(`${service} filled a gap with ${moved.events} events`);
    }
    return moved !== undefined;
  }

  private async countRecentGaps(): Promise<number> {
    const [row] = await this.database.query<{ count: number }>(
      `SELECT count(*)::integer FROM messaging.gaps
       WHERE group_id = $1 AND (filled_at IS NULL OR (cause IS NOT NULL AND events > 0))`,
      [this.consumer.groupId],
    );
    return row?.count ?? 0;
  }
}
