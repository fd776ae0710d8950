import { setTimeout as sleep } from 'node:timers/promises';
import { logger, messageOf } from '#libs/telemetry';
import { Alarm } from './alarm.js';
import { Backoff } from './backoff.js';

const MAX_IN_FLIGHT = 2048;
const POLL_MS = 1000;
const BETWEEN_CLAIMS_MS = 20;

/** Keeps claiming from a durable queue, without ever waiting for one of the jobs that it has claimed. */
export abstract class QueueWorker {
  private readonly stopping = new AbortController();
  private readonly alarm = new Alarm(this.stopping.signal);
  private readonly jobs = new Set<Promise<void>>();
  private stopped?: Promise<void>;

  constructor(private readonly name: string) {}

  /** Takes at most `room` jobs that are due, and passes each to `track`. */
  protected abstract claim(room: number): Promise<void>;

  protected get inFlight(): number {
    return this.jobs.size;
  }

  /** How many more jobs this process may take. */
  protected get room(): number {
    return this.stopping.signal.aborted ? 0 : Math.max(MAX_IN_FLIGHT - this.jobs.size, 0);
  }

  onApplicationBootstrap(): void {
    this.stopped = this.run();
  }

  wake(): void {
    this.alarm.ring();
  }

  /** A job that throws is claimed again when its lease runs out. */
  protected track(id: string, job: Promise<void>): void {
    const tracked = job
      .catch((error: unknown) => logger.warn(`${id} was cut short: ${messageOf(error)}`))
      .finally(() => this.jobs.delete(tracked));
    this.jobs.add(tracked);
  }

  /** Resolves once the jobs in flight have ended. */
  async onModuleDestroy(): Promise<void> {
    this.stopping.abort();
    await this.stopped;
    await Promise.all(this.jobs);
  }

  private async run(): Promise<void> {
    const backoff = new Backoff(this.stopping.signal);
    while (!this.stopping.signal.aborted) {
      try {
        if (this.room > 0) await this.claim(this.room);
        backoff.reset();
        await sleep(BETWEEN_CLAIMS_MS);
        await this.alarm.wait(POLL_MS);
      } catch (error) {
        await backoff.reportAndWait(`${this.name} will retry: ${messageOf(error)}`);
      }
    }
  }
}
