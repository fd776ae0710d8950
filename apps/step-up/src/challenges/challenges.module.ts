import { Module } from '@nestjs/common';
import { ApprovalsController } from './approvals.controller.js';
import { ChallengeCaller } from './challenge-caller.js';
import { Challenges } from './challenges.js';
import { UnansweredChallenges } from './unanswered-challenges.js';

@Module({
  controllers: [ApprovalsController],
  providers: [Challenges, UnansweredChallenges, ChallengeCaller],
  exports: [Challenges, ChallengeCaller],
})
export class ChallengesModule {}
