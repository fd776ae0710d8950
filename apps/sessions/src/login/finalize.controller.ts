import { Controller, Post, Req, Res } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import {
  ApiError,
  type Identifier,
  newId,
  rfc3339Now,
  TokenReused,
  type VerifiedClaims,
} from '#libs/contracts';
import { EventStore, isVersionConflict } from '#libs/event-store';
import {
  AppToRead,
  clientOf,
  DpopVerifier,
  FRONTEND_BASE,
  type LateApp,
  Operation,
  Operators,
  sessionEnded,
  ValidBody,
} from '#libs/http';
import { Keyring, secretsMatch, sha256 } from '#libs/keys';
import { Vault } from '#libs/personal-data';
import { Settings } from '#libs/settings';
import { type App, fold, passkeysStream, sessionStream, userStream } from '#libs/streams';
import { spending, SpentTokens, Tokens } from '#libs/tokens';
import { loginVoided, requireFinalizable, scopesOfLogin, startSession } from '../domain/login.js';
import { AccessTokens } from '../issuance/access-tokens.js';
import { AccessTokenAnswer, sendTokens } from '../issuance/send-tokens.js';
import { refreshDeadline, refreshStart, RefreshTokens } from '../refresh/refresh-tokens.js';
import { UsersService } from '../users/users.service.js';
import { FinalizeLoginDto } from './login.dto.js';
import { rootKeyId } from './root-keys.js';

/** Exchanges a finished login, of any kind, for a session. */
@Controller(FRONTEND_BASE)
export class FinalizeController {
  private readonly rootKeyIds: string[];

  constructor(
    settings: Settings,
    keyring: Keyring,
    private readonly store: EventStore,
    private readonly tokens: Tokens,
    private readonly spentTokens: SpentTokens,
    private readonly vault: Vault,
    private readonly dpop: DpopVerifier,
    private readonly operators: Operators,
    private readonly users: UsersService,
    private readonly refreshTokens: RefreshTokens,
    private readonly accessTokens: AccessTokens,
  ) {
    this.rootKeyIds = settings.managementApiKeys.map((key) => rootKeyId(keyring, key));
  }

  @Post('login/finalize')
  @Operation({
    id: 'finalizeLogin',
    summary: 'Exchange a finished login for a session',
    answer: AccessTokenAnswer,
    errors: [
      'invalid_challenge_token',
      'expired_challenge_token',
      'invalid_dpop_proof',
      'unauthorized',
      'token_reused',
      'identifier_already_exists',
    ],
    readsAppLate: true,
  })
  async finalize(
    @AppToRead() late: LateApp,
    @ValidBody(FinalizeLoginDto) body: FinalizeLoginDto,
    @Req() request: FastifyRequest,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<AccessTokenAnswer> {
    const { id: appId } = late.unchecked;
    const dpopKey = await this.dpop.offeredKey(request, late.unchecked);
    if (dpopKey) reply.header('dpop-nonce', this.dpop.nonceFor(late.unchecked));
    const login =
      request.finishedLogin ??
      (await this.tokens.requireValid('finished_login', appId, body.challenge_token));
    requireCodeVerifier(login.code_challenge, body.code_verifier);

    const userKey = {
      appId,
      id: 'signup' in login ? await this.signUp(await late.read(), login) : login.sub,
    };
    const [app, user, passkeys, cipher, operator] = await Promise.all([
      late.read(),
      this.store.load(userStream, userKey),
      this.store.load(passkeysStream, userKey),
      this.vault.find(appId, userKey.id),
      this.operators.behind(login.premises),
      this.accessTokens.prepare(appId),
    ]);
    if (!user || !cipher) throw loginVoided('the user has been deleted');
    const externalId = login.method === 'migration' ? cipher.open(user.personal).external_id : null;

    requireFinalizable(login, {
      app,
      user,
      passkeys,
      externalId,
      operator,
      rootKeyIds: this.rootKeyIds,
    });
    const key = { appId: app.id, id: login.sid ?? newId('ses') };
    const client = clientOf(request);
    const events = startSession(login, user, {
      id: key.id,
      grants: scopesOfLogin(login, { app, user, passkeys }).map((scope) => ({
        id: newId('grt'),
        scope,
      })),
      dpopKey,
      personal: cipher.seal(client),
      now: rfc3339Now(),
    });

    const session = fold(sessionStream, events);
    if (!session) throw sessionEnded();

    // Signed before the commit, so that a failure here leaves the login unspent.
    const expiresAt = refreshDeadline(app);
    const issuance = { ip: client.ip, sessionExpiresAt: expiresAt, hasReadPasskeys: true };
    const access = await this.accessTokens.issue({ app, user, session, passkeys }, issuance);
    await this.store
      .create(sessionStream, key, events, {
        writes: () => [spending(login), refreshStart(key, user, expiresAt)],
      })
      .catch((error: unknown) => {
        // A hand-over names its session, so a repeat finds that stream started.
        throw isVersionConflict(error) ? new TokenReused() : error;
      });
    const refresh = { token: this.refreshTokens.tokenFor(key, 0), expiresAt };
    return sendTokens(reply, app, { access, refresh });
  }

  /** Returns the id of the user with a confirmed identifier, who is created if there is none. */
  private async signUp(
    app: App,
    login: VerifiedClaims<'finished_login'> & { signup: Identifier },
  ): Promise<string> {
    // Asked first, or a replay would create again a user who has been deleted since.
    if (await this.spentTokens.isSpent(login.jti)) throw new TokenReused();
    requireFinalizable(login, { app });
    const user = { identifiers: [login.signup], profile: {}, external_id: null };
    return this.users.findOrCreate(app.id, login.signup, user);
  }
}

/** PKCE with S256 (RFC 7636). */
function requireCodeVerifier(challenge: string | undefined, verifier: string | undefined): void {
  if (challenge === undefined) return;
  if (verifier && secretsMatch(sha256(verifier).toString('base64url'), challenge)) return;
  throw new ApiError(
    'invalid_challenge_token',
    'code_verifier is missing or does not match the code_challenge of this login.',
  );
}
