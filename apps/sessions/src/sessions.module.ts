import { Module } from '@nestjs/common';
import type { ServiceDefinition } from '#libs/service-host';
import { GatewayModule } from './gateway/gateway.module.js';
import { GrantsModule } from './grants/grants.module.js';
import { IssuanceModule } from './issuance/issuance.module.js';
import { LoginModule } from './login/login.module.js';
import { ManageModule } from './manage/manage.module.js';
import { sessionsSchema } from './migrations/sessions.schema.js';
import { OperatorsModule } from './operators/operators.module.js';
import { RefreshModule } from './refresh/refresh.module.js';
import { UsersModule } from './users/users.module.js';

export { REFRESH_STATE_BY_USER } from './migrations/sessions.schema.js';
export { OperatorRoster } from './operators/operator-roster.js';
export { type CheckedUser, UserTransfer } from './users/user-transfer.js';

@Module({
  imports: [
    UsersModule,
    LoginModule,
    RefreshModule,
    ManageModule,
    GrantsModule,
    GatewayModule,
    IssuanceModule,
    OperatorsModule,
  ],
})
export class SessionsModule {}

export const sessionsService: ServiceDefinition = {
  name: 'sessions',
  module: SessionsModule,
  schema: sessionsSchema,
  consumesEvents: { atOnce: 1, intervalMs: 200 },
};
