import type { MessageHandler } from '@nestjs/microservices';
import { isObservable, lastValueFrom } from 'rxjs';
import { Unavailable } from '#libs/contracts';
import { Database } from '#libs/database';
import { EventFinder } from '#libs/event-store';
import { Backoff, PeriodicJob } from '#libs/scheduling';
import { type CloudEvent, topicOf } from '#libs/streams';
import { inSpan, logger, messageOf } from '#libs/telemetry';
import {
  countDeadLetters,
  type EventRecord,
  retryWantedLetters,
  storeDeadLetter,
} from './dead-letters.js';
import { deadLetterCount } from './messaging-metrics.js';
import { inLanes, type Pace } from './pace.js';
import { parseRecord, PoisonRecord } from './parse-record.js';

const MAX_UNEXPLAINED_FAILURES = 5;
const HEARTBEAT_MS = 2000;
const RETRY_CHECK_MS = 5000;

/** Takes records to a service's `@EventPattern` handlers, the same way for every transport. */
export class Dispatcher {
  private readonly retrying: PeriodicJob;
  private readonly log: EventFinder;

  constructor(
    private readonly sql: Database,
    private readonly consumer: string,
    private readonly handlers: Map<string, MessageHandler>,
    private readonly stopping: AbortSignal,
  ) {
    this.log = new EventFinder(sql);
    deadLetterCount.measureWith(async () => [
      [{ consumer }, await countDeadLetters(sql, consumer)],
    ]);
    this.retrying = new PeriodicJob('retrying dead letters', RETRY_CHECK_MS, () =>
      retryWantedLetters(sql, consumer, (record) => this.dispatch(record)),
    );
  }

  /**
   * Resolves once the record has had its effect, or with the reason why it became a dead letter.
   * Transient errors are thrown. `heartbeat` is called while a slow handler works.
   */
  async dispatch(
    record: EventRecord & { event?: CloudEvent },
    heartbeat?: () => Promise<void>,
  ): Promise<string | undefined> {
    const beating = heartbeat && setInterval(() => void heartbeat().catch(() => {}), HEARTBEAT_MS);
    try {
      await this.handleWithRetries(record);
      return undefined;
    } catch (error) {
      if (this.isTransient(error)) throw error;
      logger.error({ consumer: this.consumer, topic: record.topic, err: error }, 'dead letter');
      await storeDeadLetter(this.sql, this.consumer, record, messageOf(error));
      return messageOf(error);
    } finally {
      clearInterval(beating);
    }
  }

  /** For events that come straight from the log. Each user's go in order. */
  dispatchFromLog(events: CloudEvent[], pace: Pace): Promise<void> {
    return inLanes(
      events,
      pace,
      ({ data }) => data.user_id,
      (event) => {
        this.stopping.throwIfAborted();
        return this.dispatch({
          topic: topicOf(event.type),
          // It has just been checked, and only a dead letter needs its bytes.
          event,
          get value() {
            return Buffer.from(JSON.stringify(event));
          },
        });
      },
    );
  }

  stop(): Promise<void> {
    return this.retrying.stop();
  }

  private isTransient(error: unknown): boolean {
    return error instanceof Unavailable || this.stopping.aborted;
  }

  private async handleWithRetries(record: EventRecord & { event?: CloudEvent }): Promise<void> {
    const event = record.event ?? (await parseRecord(record, this.log));
    const parent = record.traceparent ?? event.traceparent;
    const attributes = {
      'messaging.destination.name': record.topic,
      'messaging.message.id': event.id,
    };
    const span = { kind: 'CONSUMER' as const, parent, attributes, actor: event.actor };
    const backoff = new Backoff(this.stopping);
    for (let failures = 1; ; failures++) {
      try {
        return await inSpan(`process ${record.topic}`, span, async () => {
          const result: unknown = await this.handlers.get(record.topic)?.(event);
          if (isObservable(result)) await lastValueFrom(result, { defaultValue: undefined });
        });
      } catch (error) {
        const isFinal = error instanceof PoisonRecord || failures === MAX_UNEXPLAINED_FAILURES;
        if (isFinal || this.isTransient(error)) throw error;
        await backoff.wait();
      }
    }
  }
}
