import { Injectable } from '@nestjs/common';
import { Counter } from 'prom-client';
import { newId, rfc3339Now, TokenReused } from '#libs/contracts';
import { EventStore } from '#libs/event-store';
import { type Limit, RateLimiter } from '#libs/rate-limits';
import { failureStream, type PublishedData } from '#libs/streams';
import { logger } from '#libs/telemetry';
import { AssertionRefused } from '../domain/refusals.js';

type Failure = PublishedData<'user.passkey.assertion_failed'>;
export type FailureContext = Omit<Failure, 'reason' | 'detail' | 'occurred_at'>;

const TOKEN_USED = { reason: 'token_invalid', detail: 'token_used' } as const;

const failures = new Counter({
  name: 'keyloom_assertion_failures_total',
  help: 'Refused assertions, also those past the limits on recording them.',
  labelNames: ['reason', 'recorded'],
});
// From zero, so that an alert sees the very first.
failures.inc({ reason: 'sign_count_replay', recorded: 'true' }, 0);

@Injectable()
export class FailureRecorder {
  constructor(
    private readonly store: EventStore,
    private readonly limiter: RateLimiter,
  ) {}

  /** Records a refusal, and rethrows any other error. `sender` is an address or a user id. */
  async record(
    appId: string,
    sender: string,
    context: FailureContext,
    error: unknown,
  ): Promise<void> {
    if (!(error instanceof AssertionRefused || error instanceof TokenReused)) throw error;
    const { reason, detail } = error instanceof AssertionRefused ? error : TOKEN_USED;
    const isRecorded = await this.isWithinLimits(appId, sender, context, reason);
    failures.inc({ reason, recorded: String(isRecorded) });
    if (!isRecorded) return;

    const cause = error.message.slice(0, 500);
    logger.info(
      { app_id: appId, user_id: context.user_id, reason, detail, cause },
      'assertion refused',
    );
    const data = { ...context, reason, detail, occurred_at: rfc3339Now() };
    await this.store.create(failureStream, { appId, id: newId('evt') }, [
      { type: 'user.passkey.assertion_failed', data },
    ]);
  }

  /** Each kind has a budget of its own, so that a flood of junk hides nothing that matters. */
  private async isWithinLimits(
    appId: string,
    sender: string,
    { source, credential_id }: FailureContext,
    reason: Failure['reason'],
  ): Promise<boolean> {
    if (reason === 'sign_count_replay') {
      return this.limiter.admits('recorded_clones_per_credential', appId, credential_id ?? '');
    }
    const kind = credential_id ? 'known credential' : 'other';
    const perSender: Limit = {
      name: 'recorded_failures_per_sender',
      subject: [appId, kind, sender],
    };
    const perApp: Limit = { name: 'recorded_failures_per_app', subject: [appId, kind] };
    return this.limiter.admitsAll(source === 'step_up' ? [perSender] : [perSender, perApp]);
  }
}
