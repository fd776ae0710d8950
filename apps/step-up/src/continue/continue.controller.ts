import { Controller, Post, Req } from '@nestjs/common';
import { IsObject, IsOptional, IsString } from 'class-validator';
import type { FastifyRequest } from 'fastify';
import { ApiError, type JsonObject } from '#libs/contracts';
import { CurrentApp, DPOP_ERRORS, FRONTEND_BASE, Operation, ValidBody } from '#libs/http';
import type { App } from '#libs/streams';
import { challengeTokenError } from '#libs/tokens';
import { ChallengeCaller } from '../challenges/challenge-caller.js';
import { ChallengeAnswer, STEP_ERRORS } from '../challenges/challenge.dto.js';
import { CustomStep } from './custom-step.js';
import { PasskeyStep } from './passkey-step.js';

class ContinueStepUpDto {
  @IsString()
  challenge_token!: string;

  @IsOptional()
  @IsObject()
  passkey_assertion?: JsonObject;

  @IsOptional()
  @IsString()
  verification_token?: string;
}

@Controller(`${FRONTEND_BASE}/stepup`)
export class ContinueController {
  constructor(
    private readonly caller: ChallengeCaller,
    private readonly passkeyStep: PasskeyStep,
    private readonly customStep: CustomStep,
  ) {}

  @Post('continue')
  @Operation({
    id: 'continueStepUp',
    summary: 'Answer a passkey step or a custom step',
    answer: ChallengeAnswer,
    errors: [
      ...STEP_ERRORS,
      ...DPOP_ERRORS,
      'invalid_verification_token',
      'step_not_completed',
      'not_configured',
      'passkey_not_configured',
    ],
    sender: 'stepAnswer',
    ceremony: 'step_up',
  })
  async continue(
    @CurrentApp() app: App,
    @ValidBody(ContinueStepUpDto) body: ContinueStepUpDto,
    @Req() request: FastifyRequest,
  ): Promise<ChallengeAnswer> {
    const { passkey_assertion: assertion, verification_token: verification } = body;
    const checked = request.state.credentials.stepUpToken;
    if (checked.status === 'invalid') throw challengeTokenError('invalid');
    const live = await this.caller.require(request, app, checked.claims, 'always');
    if (checked.status === 'expired') {
      if (assertion) await this.passkeyStep.recordLateAttempt(checked.claims);
      throw challengeTokenError('expired');
    }
    if (assertion && !verification) return this.passkeyStep.answer(live, checked.claims, assertion);
    if (verification && !assertion)
      return this.customStep.answer(live, checked.claims, verification);
    throw new ApiError('bad_request', 'Send either passkey_assertion or verification_token.');
  }
}
