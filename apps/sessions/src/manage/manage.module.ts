import { Module } from '@nestjs/common';
import { UsersModule } from '../users/users.module.js';
import { LockdownController } from './lockdown.controller.js';
import { MySessionsController } from './my-sessions.controller.js';
import { RevocationConsumer } from './revocation.consumer.js';
import { SessionEnder } from './session-ender.js';
import { SessionLister } from './session-lister.js';
import { UserSessionsController } from './user-sessions.controller.js';
import { UserStatusController } from './user-status.controller.js';

@Module({
  imports: [UsersModule],
  controllers: [
    MySessionsController,
    UserSessionsController,
    UserStatusController,
    LockdownController,
    RevocationConsumer,
  ],
  providers: [SessionEnder, SessionLister],
  exports: [SessionEnder],
})
export class ManageModule {}
