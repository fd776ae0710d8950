import { Module } from '@nestjs/common';
import { DeliveryModule } from '#libs/delivery';
import { OutboundModule } from '#libs/outbound';
import type { ServiceDefinition } from '#libs/service-host';
import { ApprovalsController } from './challenges/approvals.controller.js';
import { ChallengeCaller } from './challenges/challenge-caller.js';
import { Challenges } from './challenges/challenges.js';
import { UnansweredChallenges } from './challenges/unanswered-challenges.js';
import { CodeChannels } from './codes/code-channels.js';
import { CodeLimits } from './codes/code-limits.js';
import { CodeLogin } from './codes/code-login.js';
import { CodeSender } from './codes/code-sender.js';
import { CodeStep } from './codes/code-step.js';
import { CodeStore } from './codes/code-store.js';
import { CodesController } from './codes/codes.controller.js';
import { CeremoniesClient } from './continue/ceremonies-client.js';
import { ContinueController } from './continue/continue.controller.js';
import { CustomStep } from './continue/custom-step.js';
import { PasskeyStep } from './continue/passkey-step.js';
import { stepUpSchema } from './migrations/step-up.schema.js';
import { Delegation } from './request/delegation.js';
import { RecoveryStepUp } from './request/recovery-step-up.js';
import { RequestController } from './request/request.controller.js';

@Module({
  imports: [DeliveryModule, OutboundModule],
  controllers: [ApprovalsController, CodesController, ContinueController, RequestController],
  providers: [
    Challenges,
    UnansweredChallenges,
    ChallengeCaller,
    CodeStep,
    CodeLogin,
    CodeSender,
    CodeChannels,
    CodeLimits,
    CodeStore,
    PasskeyStep,
    CeremoniesClient,
    CustomStep,
    Delegation,
    RecoveryStepUp,
  ],
})
export class StepUpModule {}

export const stepUpService: ServiceDefinition = {
  name: 'step-up',
  module: StepUpModule,
  schema: stepUpSchema,
  makesCalls: true,
};
