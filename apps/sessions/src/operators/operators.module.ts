import { Module } from '@nestjs/common';
import { UsersModule } from '../users/users.module.js';
import { EnrolmentController } from './enrolment.controller.js';
import { OperatorRoster } from './operator-roster.js';

@Module({
  imports: [UsersModule],
  controllers: [EnrolmentController],
  providers: [OperatorRoster],
})
export class OperatorsModule {}
