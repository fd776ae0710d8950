import { Controller, Post, Req, Res } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { Operators, rootManagementKeyIds, sessionEnded } from '#libs/access';
import {
  ApiError,
  type Identifier,
  newId,
  rfc3339Now,
  TokenReused,
  type VerifiedClaims,
} from '#libs/contracts';
import { EventStore, isVersionConflict, type StreamKey } from '#libs/event-store';
import { CurrentApp, DpopVerifier, FRONTEND_BASE, Operation, ValidBody } from '#libs/http';
import { Keyring, secretsMatch, sha256 } from '#libs/keys';
import { Vault } from '#libs/personal-data';
import { Settings } from '#libs/settings';
import {
  type App,
  type ClientDetails,
  fold,
  passkeysStream,
  sessionStream,
  userStream,
} from '#libs/streams';
import { requireValid, spending, SpentTokens, Tokens } from '#libs/tokens';
import { loginVoided, requireFinalizable, scopesOfLogin, startSession } from '../domain/login.js';
import { AccessTokens } from '../issuance/access-tokens.js';
import { AccessTokenAnswer, sendTokens, type SessionTokens } from '../issuance/send-tokens.js';
import { SessionEnder } from '../manage/session-ender.js';
import { refreshDeadline, refreshStart } from '../refresh/refresh-tokens.js';
import { AddressWarnings } from '../users/address-warnings.js';
import { UsersService } from '../users/users.service.js';
import { FinalizeLoginDto } from './login.dto.js';

interface Finalization {
  app: App;
  login: VerifiedClaims<'finished_login'>;
  userId: string;
  client: ClientDetails;
  dpopKey: string | undefined;
}

/** Exchanges a finished login, of any kind, for a session. */
@Controller(FRONTEND_BASE)
export class FinalizeController {
  constructor(
    private readonly settings: Settings,
    private readonly keyring: Keyring,
    private readonly store: EventStore,
    private readonly tokens: Tokens,
    private readonly spentTokens: SpentTokens,
    private readonly vault: Vault,
    private readonly dpop: DpopVerifier,
    private readonly operators: Operators,
    private readonly users: UsersService,
    private readonly warnings: AddressWarnings,
    private readonly accessTokens: AccessTokens,
    private readonly ender: SessionEnder,
  ) {}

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
    sender: 'finishedLogin',
  })
  async finalize(
    @CurrentApp() app: App,
    @ValidBody(FinalizeLoginDto) body: FinalizeLoginDto,
    @Req() request: FastifyRequest,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<AccessTokenAnswer> {
    const { credentials, client } = request.state;
    const dpopKey = await this.dpop.offeredKey(request, app);
    if (dpopKey) reply.header('dpop-nonce', this.dpop.nonceFor(app));
    const login = requireValid(credentials.finishedLogin);
    requireCodeVerifier(login.code_challenge, body.code_verifier);

    const userId = 'signup' in login ? await this.signUp(app, login) : login.sub;
    const key = { appId: app.id, id: login.sid ?? newId('ses') };
    const issued = await this.store.retryOnConflict(sessionStream, key, () =>
      this.start(key, { app, login, userId, client, dpopKey }),
    );
    await this.requireStillSigned(key, body.challenge_token);
    return sendTokens(reply, app, issued);
  }

  /** A slow request may have committed after a rotation of the root key had ended the other sessions. */
  private async requireStillSigned(key: StreamKey, token: string): Promise<void> {
    const { status } = await this.tokens.check('finished_login', key.appId, token);
    if (status !== 'invalid') return;
    await this.ender.end(key, 'admin');
    throw loginVoided('the root key has been replaced');
  }

  private async start(
    key: StreamKey,
    { app, login, userId, client, dpopKey }: Finalization,
  ): Promise<SessionTokens> {
    const userKey = { appId: app.id, id: userId };
    const [userAsRead, passkeys, cipher, operator] = await Promise.all([
      this.store.read(userStream, userKey),
      this.store.load(passkeysStream, userKey),
      this.vault.find(app.id, userId),
      this.operators.behind(login.premises),
      this.accessTokens.prepare(app.id),
    ]);
    const user = userAsRead.state;
    if (!user || !cipher) throw loginVoided('the user has been deleted');
    const externalId = login.method === 'migration' ? cipher.open(user.personal).external_id : null;

    requireFinalizable(login, {
      app,
      user,
      passkeys,
      externalId,
      operator,
      rootKeyIds: rootManagementKeyIds(this.settings, this.keyring),
    });
    const events = startSession(
      login,
      { user, passkeys },
      {
        id: key.id,
        grants: scopesOfLogin(login, { app, user, passkeys }).map((scope) => ({
          id: newId('grt'),
          scope,
        })),
        dpopKey,
        personal: cipher.seal(client),
        now: rfc3339Now(),
      },
    );

    const session = fold(sessionStream, events);
    if (!session) throw sessionEnded();

    // Signed before the commit, so that a failure here leaves the login unspent.
    const expiresAt = refreshDeadline(app);
    const issuance = { ip: client.ip, sessionExpiresAt: expiresAt, hasReadPasskeys: true };
    const access = await this.accessTokens.issue({ app, user, session, passkeys }, issuance);
    await this.store
      .create(sessionStream, key, events, {
        writes: () => [spending(login), refreshStart(key, user, expiresAt)],
        // If the user's access ends before this commits, the login is judged again, and refused.
        fence: { userId, streams: [userAsRead] },
      })
      .catch(async (error: unknown) => {
        // A hand-over names its session, so a repeat finds that stream started.
        const isRepeat = isVersionConflict(error) && (await this.spentTokens.isSpent(login.jti));
        throw isRepeat ? new TokenReused() : error;
      });
    const token = this.tokens.signRefreshToken({ key, rotation: 0 });
    return { access, refresh: { token, expiresAt } };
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
    const id = await this.users.findOrCreate(app.id, login.signup, user);
    await this.warnings.checkSignUp({ appId: app.id, id }, login.signup);
    return id;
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
