import { Controller, HttpCode, Post, UseGuards } from '@nestjs/common';
import { Allow, IsObject, IsString } from 'class-validator';
import { ApiError } from '#libs/contracts';
import { type Caller, CurrentCaller, FRONTEND_BASE, SessionGuard, ValidBody } from '#libs/http';
import { challengeTokenError, Tokens } from '#libs/keys';
import { Text } from '#libs/validation';
import { readMetadata } from '../domain/metadata.js';
import { PasskeyStep } from '../passkey/passkey-step.js';
import type { ChallengeAnswer } from './challenges.js';
import { StepUpRequester } from './step-up-requester.js';

class RequestDto {
  @Text(128)
  scope!: string;

  @Allow()
  metadata?: unknown;
}

class ContinueDto {
  @IsString()
  challenge_token!: string;

  @IsObject()
  passkey_assertion!: object;
}

@Controller(`${FRONTEND_BASE}/stepup`)
@UseGuards(SessionGuard)
export class StepUpController {
  constructor(
    private readonly requester: StepUpRequester,
    private readonly passkeyStep: PasskeyStep,
    private readonly tokens: Tokens,
  ) {}

  @Post('request')
  @HttpCode(200)
  request(
    @CurrentCaller() caller: Caller,
    @ValidBody(RequestDto) body: RequestDto,
  ): Promise<object> {
    return this.requester.request(caller, body.scope, readMetadata(body.metadata));
  }

  @Post('continue')
  @HttpCode(200)
  async continue(
    @CurrentCaller() caller: Caller,
    @ValidBody(ContinueDto) body: ContinueDto,
  ): Promise<ChallengeAnswer> {
    const checked = await this.tokens.check('challenge', caller.app.id, body.challenge_token);
    if (checked.status === 'invalid') throw challengeTokenError('invalid');
    if (checked.claims.sid !== caller.session.id) {
      throw new ApiError('token_mismatch', 'This challenge belongs to another session.');
    }
    if (checked.status === 'expired') {
      await this.passkeyStep.recordLateAttempt(checked.claims);
      throw challengeTokenError('expired');
    }
    return this.passkeyStep.answer(caller, checked.claims, body.passkey_assertion);
  }
}
