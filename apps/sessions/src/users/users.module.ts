import { Module } from '@nestjs/common';
import { AddressBooks } from './address-books.js';
import { LoginUsers } from './login-users.js';
import { UserDirectory } from './user-directory.js';
import { UserPresenter } from './user-presenter.js';
import { UserTransfer } from './user-transfer.js';
import { UsersController } from './users.controller.js';
import { UsersService } from './users.service.js';

const SHARED = [UsersService, UserDirectory, UserPresenter, AddressBooks, LoginUsers];

@Module({
  controllers: [UsersController],
  providers: [...SHARED, UserTransfer],
  exports: SHARED,
})
export class UsersModule {}
