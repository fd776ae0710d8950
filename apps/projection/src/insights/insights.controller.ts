import { Controller, Get, Inject } from '@nestjs/common';
import { Database } from '#libs/database';
import { CurrentApp, MANAGEMENT_BASE, Operation, ValidQuery } from '#libs/http';
import type { App } from '#libs/streams';
import { ModelFollower } from '../feed-models/model-follower.js';
import { Insights, type InsightsDay, InsightsQuery } from './insights.dto.js';
import { insights } from './insights.model.js';
import { ALL_TIME, dayOf, type Metric, type Tally } from './tallies.js';

const DAY_MS = 86_400_000;
const CATCH_UP_MS = 100;
// Without attestation a client chooses its AAGUID, so there can be as many as there are passkeys.
const MAX_AUTHENTICATORS = 100;

// One statement, so that all the figures are of one moment.
const COUNTS = `
  WITH models AS (
    SELECT * FROM projection.insight_counts
    WHERE app_id = $1 AND day = '${ALL_TIME}' AND metric = 'passkeys' AND count > 0
    ORDER BY count DESC, key LIMIT ${MAX_AUTHENTICATORS}
  )
  SELECT day, metric, key, count::float, label FROM (
    SELECT * FROM models
    UNION ALL
    SELECT * FROM projection.insight_counts WHERE app_id = $1 AND day = '${ALL_TIME}'
      AND metric = 'synced_passkeys' AND key = ANY(ARRAY(SELECT key FROM models))
    UNION ALL
    SELECT * FROM projection.insight_counts WHERE app_id = $1 AND day = '${ALL_TIME}'
      AND metric IN ('users', 'users_with_passkey')
    UNION ALL
    SELECT * FROM projection.insight_counts WHERE app_id = $1 AND day BETWEEN $2 AND $3
  ) wanted ORDER BY key`;

@Controller(`${MANAGEMENT_BASE}/insights`)
export class InsightsController {
  constructor(
    private readonly database: Database,
    @Inject(insights.name) private readonly follower: ModelFollower,
  ) {}

  @Get()
  @Operation({
    id: 'getInsights',
    summary: 'Read adoption and usage figures',
    answer: Insights,
    role: 'read',
  })
  async get(
    @CurrentApp() app: App,
    @ValidQuery(InsightsQuery) { days }: InsightsQuery,
  ): Promise<Insights> {
    // Figures that lag are of more use than none.
    await this.follower.catchUp(CATCH_UP_MS);
    const now = Date.now();
    const dates = Array.from({ length: days }, (_, n) =>
      dayOf(new Date(now - (days - 1 - n) * DAY_MS)),
    );
    const tallies = await this.database.query<Tally>(COUNTS, [app.id, dates[0], dates.at(-1)]);

    const byDay = Map.groupBy(tallies, ({ day }) => day);
    const totals = byDay.get(ALL_TIME) ?? [];
    const users = sum(only('users', totals));
    const synced = byKey(only('synced_passkeys', totals));
    const failures = [...Map.groupBy(only('failures', tallies), ({ key }) => key)];
    return {
      users,
      // A deleted user's passkeys are removed a moment after the user.
      users_with_passkey: Math.min(sum(only('users_with_passkey', totals)), users),
      days: dates.map((date) => presentDay(date, byDay.get(date) ?? [])),
      authenticators: only('passkeys', totals)
        .map(({ key, label = '', count }) => ({
          aaguid: key,
          name: label,
          count,
          synced: synced[key] ?? 0,
        }))
        .sort(mostFirst),
      failures: failures.map(([detail, each]) => ({ detail, count: sum(each) })).sort(mostFirst),
    };
  }
}

function presentDay(date: string, tallies: Tally[]): InsightsDay {
  return {
    date,
    sign_ins: byKey(only('sign_ins', tallies)),
    registrations: sum(only('registrations', tallies)),
    failures: sum(only('failures', tallies)),
    step_ups: byKey(only('step_ups', tallies)),
  };
}

function only(wanted: Metric, tallies: Tally[]): Tally[] {
  return tallies.filter(({ metric }) => metric === wanted);
}

function sum(tallies: Tally[]): number {
  return tallies.reduce((total, { count }) => total + count, 0);
}

function byKey(tallies: Tally[]): Record<string, number> {
  return Object.fromEntries(tallies.map(({ key, count }) => [key, count]));
}

function mostFirst(a: { count: number }, b: { count: number }): number {
  return b.count - a.count;
}
