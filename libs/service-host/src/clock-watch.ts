import { ApiError } from '#libs/contracts';
import { describeClockOffset, measureClockOffset, type Sql } from '#libs/database';
import { logger, MeasuredGauge } from '#libs/telemetry';

const clockOffset = new MeasuredGauge(
  'keyloom_clock_offset_seconds',
  "How far this process's clock is at least ahead of the database's. It is negative if behind.",
);

/** Compares this process's clock with the database's, the one clock that all replicas share. */
export class ClockWatch {
  private isFarOff = false;

  constructor(
    private readonly sql: Sql,
    private readonly limitSeconds: number | 'off',
  ) {
    clockOffset.measureWith(async () => [[{}, await this.measure()]]);
  }

  /** Throws if the database does not answer, or if the clocks differ by more than the limit. */
  async requireInStep(): Promise<void> {
    await this.measure();
    if (this.isFarOff) {
      throw new ApiError('unavailable', "This replica's clock differs from the database's.");
    }
  }

  private async measure(): Promise<number> {
    const offset = await measureClockOffset(this.sql);
    const isFarOff = this.limitSeconds !== 'off' && Math.abs(offset) > this.limitSeconds;
    if (isFarOff && !this.isFarOff) {
      logger.error(
        `not ready: ${describeClockOffset(offset)}, and MAX_CLOCK_OFFSET_SECONDS allows ${this.limitSeconds}; correct the clock that is wrong`,
      );
    }
    if (this.isFarOff && !isFarOff) logger.info("the clock agrees with the database's again");
    this.isFarOff = isFarOff;
    return offset;
  }
}
