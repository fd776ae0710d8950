import { Injectable } from '@nestjs/common';
import { ApiError, type Identifier, type LoginSubject, newId, rfc3339Now } from '#libs/contracts';
import { EventStore } from '#libs/event-store';
import { sessionEnded } from '#libs/http';
import {
  secretsMatch,
  sha256,
  spending,
  SpentTokens,
  TokenReused,
  Tokens,
  Vault,
} from '#libs/keys';
import {
  type App,
  areStillRegistered,
  type Passkeys,
  passkeysStream,
  type ClientDetails,
  type SessionEvent,
  sessionStream,
  type User,
  userStream,
} from '#libs/streams';
import { AccessTokens } from '../issuance/access-tokens.js';
import type { SessionTokens } from '../issuance/send-tokens.js';
import {
  loginRevoked,
  refreshDeadline,
  refreshStart,
  RefreshTokens,
} from '../refresh/refresh-tokens.js';
import { UsersService } from '../users/users.service.js';
import type { FinalizeDto } from './login.dto.js';

type KnownSubject = Extract<LoginSubject, { sub: string }>;

@Injectable()
export class LoginService {
  constructor(
    private readonly store: EventStore,
    private readonly tokens: Tokens,
    private readonly spentTokens: SpentTokens,
    private readonly vault: Vault,
    private readonly users: UsersService,
    private readonly refreshTokens: RefreshTokens,
    private readonly accessTokens: AccessTokens,
  ) {}

  async finalize(
    app: App,
    body: FinalizeDto,
    client: ClientDetails,
    dpop_key: string | undefined,
  ): Promise<SessionTokens> {
    const login = await this.tokens.requireChallenge('login', app.id, body.challenge_token);
    requireCodeVerifier(login.code_challenge, body.code_verifier);
    const subject = 'signup' in login ? await this.signUp(app, login.jti, login.signup) : login;
    const userKey = { appId: app.id, id: subject.sub };
    const [user, passkeys, cipher] = await Promise.all([
      this.store.load(userStream, userKey),
      this.store.load(passkeysStream, userKey),
      this.vault.find(app.id, subject.sub),
    ]);
    if (!user || !cipher || !isStillGood(app, user, passkeys, subject)) throw loginRevoked();

    const key = { appId: app.id, id: newId('ses') };
    const expiresAt = refreshDeadline(app);
    const created: SessionEvent = {
      type: 'user.session.created',
      data: {
        user_id: user.id,
        session_id: key.id,
        login_method: login.method,
        generation: user.generation,
        grants: [...new Set(login.granted_scopes)].map((scope) => ({ id: newId('grt'), scope })),
        dpop_key,
        personal: cipher.seal(client),
        created_at: rfc3339Now(),
      },
    };
    const session = await this.store.create(sessionStream, key, [created], {
      writes: () => [spending(login), refreshStart(key, user, expiresAt)],
    });
    if (!session) throw sessionEnded();

    const issuance = { ip: client.ip, sessionExpiresAt: expiresAt };
    return {
      access: await this.accessTokens.issue({ app, user, session }, issuance),
      refresh: { token: this.refreshTokens.tokenFor(key, 0), expiresAt },
    };
  }

  private async signUp(app: App, tokenId: string, identifier: Identifier): Promise<KnownSubject> {
    // Asked first, or a replay would create again a user who has been deleted since.
    if (await this.spentTokens.isSpent(tokenId)) throw new TokenReused();
    const user = { identifiers: [identifier], profile: {}, external_id: null };
    return { sub: await this.users.findOrCreate(app.id, identifier, user), generation: 0 };
  }
}

function isStillGood(app: App, user: User, passkeys: Passkeys, login: KnownSubject): boolean {
  if (user.generation !== login.generation) return false;
  if (login.passkey_serial === undefined) return true;
  return (
    app.settings.passkey?.login_enabled === true &&
    areStillRegistered(passkeys, user, [login.passkey_serial])
  );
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
