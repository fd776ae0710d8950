import type { MessageHandler } from '@nestjs/microservices';
import { isObservable, lastValueFrom } from 'rxjs';
import { Unavailable } from '#libs/contracts';
import type { Sql } from '#libs/database';
import { Backoff, logger, messageOf } from '#libs/process';
import { type EventRecord, storeDeadLetter } from './dead-letters.js';
import { parseRecord, PoisonRecord } from './parse-record.js';

const MAX_UNEXPLAINED_FAILURES = 5;

/** Takes records to a service's `@EventPattern` handlers, the same way for every transport. */
export class Dispatcher {
  constructor(
    private readonly sql: Sql,
    private readonly consumer: string,
    private readonly handlers: Map<string, MessageHandler>,
  ) {}

  /** Resolves once the record has had its effect or is a dead letter. Passing faults throw. */
  async dispatch(record: EventRecord, stopping: AbortSignal): Promise<void> {
    const backoff = new Backoff(stopping);
    for (let failures = 1; ; failures++) {
      try {
        return await this.handle(record);
      } catch (error) {
        if (error instanceof Unavailable || stopping.aborted) throw error;
        if (error instanceof PoisonRecord || failures === MAX_UNEXPLAINED_FAILURES) {
          logger.error({ consumer: this.consumer, topic: record.topic, err: error }, 'dead letter');
          return storeDeadLetter(this.sql, this.consumer, record, messageOf(error));
        }
        await backoff.wait();
      }
    }
  }

  private async handle(record: EventRecord): Promise<void> {
    const result: unknown = await this.handlers.get(record.topic)?.(parseRecord(record));
    if (isObservable(result)) await lastValueFrom(result, { defaultValue: undefined });
  }
}
