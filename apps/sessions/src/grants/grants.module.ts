import { Module } from '@nestjs/common';
import { CustomerTokens } from './customer-tokens.js';
import { GrantsController } from './grants.controller.js';
import { LoginsController } from './logins.controller.js';
import { Redemptions } from './redemptions.js';

/** For a backend that acts once on what a customer has proven: an approval, or a passkey sign-in. */
@Module({
  controllers: [GrantsController, LoginsController],
  providers: [CustomerTokens, Redemptions],
  exports: [Redemptions],
})
export class GrantsModule {}
