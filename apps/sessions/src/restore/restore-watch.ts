import { Injectable, type OnModuleDestroy } from '@nestjs/common';
import { Database } from '#libs/database';
import { readRestoreAlarm, RESTORE_REMEDY } from '#libs/event-store';
import { PeriodicJob } from '#libs/scheduling';
import { logger, MeasuredGauge } from '#libs/telemetry';

const REMIND_EVERY_MS = 60_000;
// By then the relay has looked at the topics, and the boot no longer blocks a new connection.
const FIRST_AFTER_MS = 5000;

const restoreSuspected = new MeasuredGauge(
  'keyloom_restore_suspected',
  '1 while the database seems to have been restored, and keyloom after-restore has not run.',
);

/** Reports the restore alarm in the log and in a metric, for as long as it is raised. */
@Injectable()
export class RestoreWatch implements OnModuleDestroy {
  private readonly reminding: PeriodicJob;

  constructor(database: Database) {
    restoreSuspected.measureWith(async () => {
      const { cause } = await readRestoreAlarm(database);
      return [[{}, Number(cause !== null)]];
    });
    this.reminding = new PeriodicJob('looking for a restore', REMIND_EVERY_MS, async () => {
      const { cause } = await readRestoreAlarm(database);
      if (cause) logger.error(`a restore may have undone removals: ${cause}; ${RESTORE_REMEDY}`);
    });
    this.reminding.runIn(FIRST_AFTER_MS);
  }

  onModuleDestroy(): Promise<void> {
    return this.reminding.stop();
  }
}
