import { Module } from '@nestjs/common';
import type { ServiceDefinition } from '#libs/platform';
import { Challenges } from './challenges/challenges.js';
import { StepUpController } from './challenges/step-up.controller.js';
import { StepUpRequester } from './challenges/step-up-requester.js';
import { CeremoniesClient } from './passkey/ceremonies-client.js';
import { PasskeyStep } from './passkey/passkey-step.js';

@Module({
  controllers: [StepUpController],
  providers: [Challenges, StepUpRequester, PasskeyStep, CeremoniesClient],
})
export class StepUpModule {}

export const stepUpService: ServiceDefinition = {
  name: 'step-up',
  module: StepUpModule,
  makesCalls: true,
};
