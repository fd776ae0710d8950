import { Controller, Get, Param } from '@nestjs/common';
import { ApiError, isId, toRfc3339 } from '#libs/contracts';
import { EventStore } from '#libs/event-store';
import { CurrentApp, MANAGEMENT_BASE } from '#libs/http';
import type { App } from '#libs/streams';
import { challengeStream, currentStep } from '../domain/challenge.js';

@Controller(`${MANAGEMENT_BASE}/approvals`)
export class ApprovalsController {
  constructor(private readonly store: EventStore) {}

  /** What an auditor needs, beside the metadata, to check an approval offline. */
  @Get(':challengeId')
  async get(@CurrentApp() app: App, @Param('challengeId') id: string): Promise<object> {
    const challenge =
      isId('chl', id) && (await this.store.load(challengeStream, { appId: app.id, id }));
    if (!challenge || currentStep(challenge)) {
      throw new ApiError('not_found', 'There is no such completed challenge.');
    }
    const { user_id, session_id, scope } = challenge.terms;
    const steps = challenge.done.map(({ key, completed_at, nonce, evidence }) => ({
      key,
      completed_at: toRfc3339(completed_at),
      evidence: evidence && { ...evidence, nonce },
    }));
    return { approval: { challenge_id: id, user_id, session_id, scope, steps } };
  }
}
