import { Module } from '@nestjs/common';
import { OutboundModule } from '#libs/outbound';
import { IssuanceModule } from '../issuance/issuance.module.js';
import { RefreshModule } from '../refresh/refresh.module.js';
import { UsersModule } from '../users/users.module.js';
import { FinalizeController } from './finalize.controller.js';
import { HandOverController } from './hand-over.controller.js';
import { IdTokens } from './id-tokens.js';
import { LoginTokenController } from './login-token.controller.js';
import { LoginTokens } from './login-tokens.js';
import { MigrationController } from './migration.controller.js';

@Module({
  imports: [OutboundModule, UsersModule, IssuanceModule, RefreshModule],
  controllers: [FinalizeController, HandOverController, LoginTokenController, MigrationController],
  providers: [IdTokens, LoginTokens],
})
export class LoginModule {}
