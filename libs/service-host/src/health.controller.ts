import { setTimeout as sleep } from 'node:timers/promises';
import { Controller, Get, Header } from '@nestjs/common';
import { collectDefaultMetrics, Gauge, register } from 'prom-client';
import { Database } from '#libs/database';
import { Keyring } from '#libs/keys';
import { VERSION } from '#libs/runtime';
import { Settings } from '#libs/settings';
import { MeasuredGauge } from '#libs/telemetry';
import { ClockWatch } from './clock-watch.js';

// The default of 10 ms keeps an idle process busy.
collectDefaultMetrics({ eventLoopMonitoringPrecision: 100 });

new Gauge({
  name: 'keyloom_build_info',
  help: 'Always 1. Its label is the release that this process runs.',
  labelNames: ['version'],
}).set({ version: VERSION }, 1);

// Shorter than a scrape waits, so that a silent server reads as 0 and not as a missing gauge.
const PROBE_DEADLINE_MS = 2500;

const databaseUp = new MeasuredGauge(
  'keyloom_database_up',
  '1 while this process reaches a primary that takes writes.',
);

interface Health {
  status: 'ok';
}

@Controller()
export class HealthController {
  private readonly clock: ClockWatch;

  constructor(
    database: Database,
    { env }: Settings,
    private readonly keyring: Keyring,
  ) {
    this.clock = new ClockWatch(database, env.MAX_CLOCK_OFFSET_SECONDS);
    databaseUp.measureWith(async () => {
      const probe = database.takesWrites().then(Number, () => 0);
      return [[{}, await Promise.race([probe, sleep(PROBE_DEADLINE_MS, 0, { ref: false })])]];
    });
  }

  @Get('healthz')
  health(): Health {
    return { status: 'ok' };
  }

  /**
   * Any statement fails on a read-only server. Neither Kafka nor a full disk has a say here: every
   * replica would leave at once, and take with it what can still be answered.
   */
  @Get('readyz')
  async readiness(): Promise<Health> {
    await this.clock.requireInStep();
    await this.keyring.confirm();
    return { status: 'ok' };
  }

  @Get('metrics')
  @Header('content-type', register.contentType)
  metrics(): Promise<string> {
    return register.metrics();
  }
}
