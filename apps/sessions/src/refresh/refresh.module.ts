import { Module } from '@nestjs/common';
import { IssuanceModule } from '../issuance/issuance.module.js';
import { ManageModule } from '../manage/manage.module.js';
import { UsersModule } from '../users/users.module.js';
import { RefreshTokens } from './refresh-tokens.js';
import { RefreshController } from './refresh.controller.js';
import { SessionStatusController } from './session-status.controller.js';
import { StepUpCollector } from './step-up-collector.js';

@Module({
  imports: [UsersModule, IssuanceModule, ManageModule],
  controllers: [RefreshController, SessionStatusController],
  providers: [RefreshTokens, StepUpCollector],
  exports: [RefreshTokens],
})
export class RefreshModule {}
