import { logger } from './logger.js';
import { messageOf } from './startup-error.js';

/** Runs background work at an interval, never twice at once. A failure waits for the next turn. */
export class PeriodicJob {
  private readonly timer: NodeJS.Timeout;
  private running?: Promise<void>;

  constructor(name: string, intervalMs: number, work: () => Promise<unknown>) {
    const run = async (): Promise<void> => {
      await work().catch((error: unknown) => logger.warn(`${name} failed: ${messageOf(error)}`));
      this.running = undefined;
    };
    this.timer = setInterval(() => void (this.running ??= run()), intervalMs).unref();
  }

  async stop(): Promise<void> {
    clearInterval(this.timer);
    await this.running;
  }
}
