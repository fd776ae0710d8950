import { Module } from '@nestjs/common';
import { OutboundModule } from '#libs/outbound';
import type { ServiceDefinition } from '#libs/service-host';
import { ExportController } from './export/export.controller.js';
import { CheckController } from './gateway/check.controller.js';
import { IntrospectController } from './gateway/introspect.controller.js';
import { TokenInspector } from './gateway/token-inspector.js';
import { CustomerTokens } from './grants/customer-tokens.js';
import { GrantsController } from './grants/grants.controller.js';
import { LoginsController } from './grants/logins.controller.js';
import { Redemptions } from './grants/redemptions.js';
import { AccessTokens } from './issuance/access-tokens.js';
import { JwksController } from './issuance/jwks.controller.js';
import { PasskeyCounter } from './issuance/passkey-counter.js';
import { SigningKeysController } from './issuance/signing-keys.controller.js';
import { FinalizeController } from './login/finalize.controller.js';
import { HandOverController } from './login/hand-over.controller.js';
import { IdTokens } from './login/id-tokens.js';
import { LoginTokenController } from './login/login-token.controller.js';
import { LoginTokens } from './login/login-tokens.js';
import { MigrationController } from './login/migration.controller.js';
import { LockdownController } from './manage/lockdown.controller.js';
import { MySessionsController } from './manage/my-sessions.controller.js';
import { RevocationConsumer } from './manage/revocation.consumer.js';
import { SessionEnder } from './manage/session-ender.js';
import { SessionLister } from './manage/session-lister.js';
import { SessionSweeper } from './manage/session-sweeper.js';
import { UserSessionsController } from './manage/user-sessions.controller.js';
import { UserStatusController } from './manage/user-status.controller.js';
import { sessionsSchema } from './migrations/sessions.schema.js';
import { EnrolmentController } from './operators/enrolment.controller.js';
import { OperatorRoster } from './operators/operator-roster.js';
import { DisputeController } from './recovery/dispute.controller.js';
import { MyRecoveryController } from './recovery/my-recovery.controller.js';
import { RecoveryLinkController } from './recovery/recovery-link.controller.js';
import { RefreshTokens } from './refresh/refresh-tokens.js';
import { RefreshController } from './refresh/refresh.controller.js';
import { SessionStatusController } from './refresh/session-status.controller.js';
import { StepUpCollector } from './refresh/step-up-collector.js';
import { SharedPruning } from './shared-pruning.js';
import { RemovalRepeater } from './restore/removal-repeater.js';
import { RestoreWatch } from './restore/restore-watch.js';
import { AddressBooks } from './users/address-books.js';
import { AddressWarnings } from './users/address-warnings.js';
import { LoginUsers } from './users/login-users.js';
import { UserDirectory } from './users/user-directory.js';
import { UserPresenter } from './users/user-presenter.js';
import { UserTransfer } from './users/user-transfer.js';
import { UsersController } from './users/users.controller.js';
import { UsersService } from './users/users.service.js';

export { SessionSweeper } from './manage/session-sweeper.js';
export type { LostRemovals, Repetition } from './domain/lost-removals.js';
export { REFRESH_STATE_BY_USER } from './migrations/sessions.schema.js';
export { OperatorRoster } from './operators/operator-roster.js';
export { RemovalRepeater } from './restore/removal-repeater.js';
export { type CheckedUser, UserTransfer } from './users/user-transfer.js';

@Module({
  imports: [OutboundModule],
  controllers: [
    CheckController,
    IntrospectController,
    GrantsController,
    LoginsController,
    JwksController,
    SigningKeysController,
    FinalizeController,
    HandOverController,
    LoginTokenController,
    MigrationController,
    MySessionsController,
    UserSessionsController,
    UserStatusController,
    LockdownController,
    DisputeController,
    MyRecoveryController,
    RecoveryLinkController,
    RevocationConsumer,
    EnrolmentController,
    RefreshController,
    SessionStatusController,
    UsersController,
    ExportController,
  ],
  providers: [
    TokenInspector,
    CustomerTokens,
    Redemptions,
    AccessTokens,
    PasskeyCounter,
    IdTokens,
    LoginTokens,
    SessionEnder,
    SessionSweeper,
    SessionLister,
    OperatorRoster,
    RefreshTokens,
    StepUpCollector,
    UsersService,
    UserDirectory,
    UserPresenter,
    AddressBooks,
    AddressWarnings,
    LoginUsers,
    UserTransfer,
    SharedPruning,
    RemovalRepeater,
    RestoreWatch,
  ],
})
export class SessionsModule {}

export const sessionsService: ServiceDefinition = {
  name: 'sessions',
  module: SessionsModule,
  schema: sessionsSchema,
  consumesEvents: { atOnce: 1, intervalMs: 200 },
};
