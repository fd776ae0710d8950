import { Controller, Get, Param } from '@nestjs/common';
import { z } from 'zod';
import { ApiError, isId, toRfc3339 } from '#libs/contracts';
import { EventStore } from '#libs/event-store';
import { CurrentApp, MANAGEMENT_BASE, named, Operation, rfc3339Time } from '#libs/http';
import { type App, challengeStream } from '#libs/streams';
import { currentStep } from '../domain/challenge.js';

const Evidence = named('Evidence', {
  credential_id: z.string(),
  public_key: z.string(),
  client_data_json: z.string(),
  authenticator_data: z.string(),
  signature: z.string(),
  nonce: z.string(),
});

const ApprovalAnswer = named('ApprovalAnswer', {
  approval: named('Approval', {
    challenge_id: z.string(),
    user_id: z.string(),
    session_id: z.string(),
    scope: z.string(),
    steps: z.array(
      z.object({ key: z.string(), completed_at: rfc3339Time, evidence: Evidence.optional() }),
    ),
  }),
});
type ApprovalAnswer = z.infer<typeof ApprovalAnswer>;

@Controller(`${MANAGEMENT_BASE}/approvals`)
export class ApprovalsController {
  constructor(private readonly store: EventStore) {}

  /** What an auditor needs, beside the metadata, to check an approval offline. */
  @Get(':challengeId')
  @Operation({
    id: 'getApproval',
    summary: "Read a step-up's evidence",
    answer: ApprovalAnswer,
    role: 'read',
    backend: true,
  })
  async get(@CurrentApp() app: App, @Param('challengeId') id: string): Promise<ApprovalAnswer> {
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
