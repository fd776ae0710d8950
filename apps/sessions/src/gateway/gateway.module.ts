import { Module } from '@nestjs/common';
import { GrantsModule } from '../grants/grants.module.js';
import { CheckController } from './check.controller.js';
import { IntrospectController } from './introspect.controller.js';
import { TokenInspector } from './token-inspector.js';

/** For gateways and backends that ask about an access token instead of verifying it themselves. */
@Module({
  imports: [GrantsModule],
  controllers: [CheckController, IntrospectController],
  providers: [TokenInspector],
})
export class GatewayModule {}
