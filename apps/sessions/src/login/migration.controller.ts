import { Controller, Post } from '@nestjs/common';
import {
  ApiError,
  type IdentityProvider,
  invalidFields,
  migrationSourceOf,
  TokenReused,
} from '#libs/contracts';
import { loginSubjectOf, migrationPremise, scopesOfWeakLogin } from '#libs/domain';
import { EventStore } from '#libs/event-store';
import {
  CurrentApp,
  CurrentClient,
  FinishedLogin,
  FRONTEND_BASE,
  loadUser,
  Operation,
  ValidBody,
} from '#libs/http';
import { explainOutboundFailure, jsonOf, readAnswer, SignedPoster } from '#libs/outbound';
import { type App, type ClientDetails, passkeysStream, type User } from '#libs/streams';
import { signFinishedLogin, SpentTokens, Tokens } from '#libs/tokens';
import { findInexactNumbers, readDto } from '#libs/validation';
import { LoginUsers } from '../users/login-users.js';
import { MigratedUserDto, toNewUser } from '../users/users.dto.js';
import { type NewUser, UsersService } from '../users/users.service.js';
import { IdTokens, type VerifiedIdToken } from './id-tokens.js';
import { MigrateDto } from './login.dto.js';

interface MigratedUser {
  user: User;
  externalId: string;
  once?: VerifiedIdToken['once'];
}

/** Exchanges a token of the team's existing login for a login here. */
@Controller(FRONTEND_BASE)
export class MigrationController {
  constructor(
    private readonly poster: SignedPoster,
    private readonly users: UsersService,
    private readonly loginUsers: LoginUsers,
    private readonly store: EventStore,
    private readonly tokens: Tokens,
    private readonly idTokens: IdTokens,
    private readonly spentTokens: SpentTokens,
  ) {}

  @Post('migration')
  @Operation({
    id: 'migrate',
    summary: 'Exchange a token of your existing login',
    answer: FinishedLogin,
    errors: [
      'not_configured',
      'unauthorized',
      'token_reused',
      'conflict',
      'identifier_already_exists',
    ],
  })
  async migrate(
    @CurrentApp() app: App,
    @ValidBody(MigrateDto) { token, code_challenge }: MigrateDto,
    @CurrentClient() { ip }: ClientDetails,
  ): Promise<FinishedLogin> {
    const { migration } = app.settings;
    if (!migration)
      throw new ApiError('not_configured', 'Migration is not configured for this app.');
    const { user, externalId, once } =
      'issuer' in migration
        ? await this.byIdToken(app.id, migration, token, ip)
        : await this.byHook(app.id, migration.session_validation_url, token);
    const passkeys = await this.store.load(passkeysStream, { appId: app.id, id: user.id });
    // A suspended user's token is spent too, or it would work after a reactivation.
    if (once) await this.spentTokens.spend(once);
    const issued = await signFinishedLogin(this.tokens, app.id, loginSubjectOf(user), {
      method: 'migration',
      granted_scopes: scopesOfWeakLogin(migration.granted_scopes, { app, user, passkeys }),
      code_challenge,
      premises: [migrationPremise(migrationSourceOf(migration), externalId)],
    });
    return { challenge_token: issued.token };
  }

  private async byIdToken(
    appId: string,
    provider: IdentityProvider,
    token: string,
    ip: string,
  ): Promise<MigratedUser> {
    const { user: person, once } = await this.idTokens.verify(appId, provider, token, ip);
    // Asked first, or a replay would bring back a deleted user or an old address.
    if (await this.spentTokens.isSpent(once.jti)) throw new TokenReused();
    return {
      user: await this.loginUsers.sync(appId, person),
      externalId: person.external_id,
      once,
    };
  }

  private async byHook(appId: string, url: string, token: string): Promise<MigratedUser> {
    const person = await this.askWhoItIs(appId, url, token);
    const lookup = { type: 'external_id' as const, value: person.external_id ?? '' };
    const id = await this.users.findOrCreate(appId, lookup, person);
    return { user: await loadUser(this.store, { appId, id }), externalId: lookup.value };
  }

  private async askWhoItIs(appId: string, url: string, token: string): Promise<NewUser> {
    try {
      const response = await this.poster.callHook(appId, url, { app_id: appId, token });
      const isRefusal = response.status >= 400 && response.status < 500 && response.status !== 429;
      if (isRefusal) throw new ApiError('unauthorized', 'The existing login refused this token.');
      const user = readAnswer(() =>
        toNewUser(readDto(MigratedUserDto, jsonOf(response), 'ignore')),
      );
      requireExactProfile(new TextDecoder().decode(response.body));
      return user;
    } catch (error) {
      throw explainOutboundFailure(appId, 'migration hook', error);
    }
  }
}

/** The answer's other fields are strings or ignored, so their numbers do not matter. */
function requireExactProfile(answer: string): void {
  const problems = findInexactNumbers(answer).filter(({ field }) => field.startsWith('profile.'));
  if (problems.length > 0) throw invalidFields(problems);
}
