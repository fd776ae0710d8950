import { Module } from '@nestjs/common';
import type { ServiceDefinition } from '#libs/platform';
import { AssertionChecker } from './assertion/assertion-checker.js';
import { FailureRecorder } from './assertion/failure-recorder.js';
import { LoginController } from './login/login.controller.js';
import { LoginService } from './login/login.service.js';
import { MyPasskeysController } from './manage/my-passkeys.controller.js';
import { PasskeyManager } from './manage/passkey-manager.js';
import { RevocationConsumer } from './manage/revocation.consumer.js';
import { UserPasskeysController } from './manage/user-passkeys.controller.js';
import { ceremoniesSchema } from './migrations/ceremonies.schema.js';
import { PasskeyStore } from './passkey-store.js';
import { RegistrationController } from './registration/registration.controller.js';
import { RegistrationService } from './registration/registration.service.js';
import { VerifyAssertionController } from './step-up/verify-assertion.controller.js';

@Module({
  controllers: [
    RegistrationController,
    LoginController,
    MyPasskeysController,
    UserPasskeysController,
    VerifyAssertionController,
    RevocationConsumer,
  ],
  providers: [
    PasskeyStore,
    RegistrationService,
    LoginService,
    PasskeyManager,
    AssertionChecker,
    FailureRecorder,
  ],
})
export class CeremoniesModule {}

export const ceremoniesService: ServiceDefinition = {
  name: 'ceremonies',
  module: CeremoniesModule,
  schema: ceremoniesSchema,
  consumesEvents: true,
  answersCalls: true,
};
