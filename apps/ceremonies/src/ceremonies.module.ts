import { Module } from '@nestjs/common';
import { OutboundModule } from '#libs/outbound';
import type { ServiceDefinition } from '#libs/service-host';
import { AssertionChecker } from './assertion/assertion-checker.js';
import { ClaimantFinder } from './assertion/claimant-finder.js';
import { CloneWatch } from './assertion/clone-watch.js';
import { FailureRecorder } from './assertion/failure-recorder.js';
import { InspectController } from './inspect/inspect.controller.js';
import { LoginController } from './login/login.controller.js';
import { MyPasskeysController } from './manage/my-passkeys.controller.js';
import { RevocationConsumer } from './manage/revocation.consumer.js';
import { UserPasskeysController } from './manage/user-passkeys.controller.js';
import { ceremoniesSchema } from './migrations/ceremonies.schema.js';
import { RegistrationController } from './registration/registration.controller.js';
import { VerifyAssertionController } from './step-up/verify-assertion.controller.js';
import { PasskeyStore } from './store/passkey-store.js';
import { ImportPasskeyController } from './transfer/import-passkey.controller.js';
import { PasskeyTransfer } from './transfer/passkey-transfer.js';
import { AttestationTrust } from './trust/attestation-trust.js';
import { MetadataLoader } from './trust/metadata-loader.js';
import { MetadataStore } from './trust/metadata-store.js';
import { RevocationLists } from './trust/revocation-lists.js';
import { SourcePauses } from './trust/source-pauses.js';

export { PasskeyStore } from './store/passkey-store.js';
export { type CheckedPasskey, PasskeyTransfer } from './transfer/passkey-transfer.js';

@Module({
  imports: [OutboundModule],
  controllers: [
    InspectController,
    LoginController,
    MyPasskeysController,
    UserPasskeysController,
    RevocationConsumer,
    RegistrationController,
    VerifyAssertionController,
    ImportPasskeyController,
  ],
  providers: [
    AssertionChecker,
    ClaimantFinder,
    CloneWatch,
    FailureRecorder,
    PasskeyStore,
    PasskeyTransfer,
    AttestationTrust,
    MetadataLoader,
    MetadataStore,
    RevocationLists,
    SourcePauses,
  ],
})
export class CeremoniesModule {}

export const ceremoniesService: ServiceDefinition = {
  name: 'ceremonies',
  module: CeremoniesModule,
  schema: ceremoniesSchema,
  consumesEvents: { atOnce: 1, intervalMs: 200 },
  answersCalls: true,
};
