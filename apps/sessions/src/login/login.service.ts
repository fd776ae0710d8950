import { Injectable } from '@nestjs/common';
import { ApiError, newId, rfc3339Now, type VerifiedClaims } from '#libs/contracts';
import { EventStore } from '#libs/event-store';
import { sessionEnded } from '#libs/http';
import { secretsMatch, sha256, SpentTokens, Tokens, Vault } from '#libs/keys';
import {
  type App,
  type ClientDetails,
  type SessionEvent,
  sessionStream,
  type User,
  userStream,
} from '#libs/streams';
import { AccessTokens } from '../issuance/access-tokens.js';
import type { SessionTokens } from '../issuance/send-tokens.js';
import { areStillRegistered } from '../issuance/still-registered.js';
import { refreshDeadline, RefreshTokens } from '../refresh/refresh-tokens.js';
import type { FinalizeDto } from './login.dto.js';

function loginRevoked(): ApiError {
  return new ApiError('invalid_challenge_token', 'This login was revoked before it was finalized.');
}

@Injectable()
export class LoginService {
  constructor(
    private readonly store: EventStore,
    private readonly tokens: Tokens,
    private readonly spentTokens: SpentTokens,
    private readonly vault: Vault,
    private readonly refreshTokens: RefreshTokens,
    private readonly accessTokens: AccessTokens,
  ) {}

  async finalize(app: App, body: FinalizeDto, client: ClientDetails): Promise<SessionTokens> {
    const login = await this.tokens.requireChallenge('login', app.id, body.challenge_token);
    requireCodeVerifier(login.code_challenge, body.code_verifier);
    const [user, cipher] = await Promise.all([
      this.store.load(userStream, { appId: app.id, id: login.sub }),
      this.vault.find(app.id, login.sub),
    ]);
    if (!user || !cipher || !(await this.isStillGood(app, user, login))) throw loginRevoked();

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
        personal: cipher.seal(client),
        created_at: rfc3339Now(),
      },
    };
    const session = await this.store.create(sessionStream, key, [created], async (sql) => {
      await this.spentTokens.spend(sql, login);
      if (!(await this.refreshTokens.start(sql, key, user, expiresAt))) throw loginRevoked();
    });
    if (!session) throw sessionEnded();

    const issuance = { ip: client.ip, sessionExpiresAt: expiresAt };
    return {
      access: await this.accessTokens.issue({ app, user, session }, issuance),
      refresh: { token: this.refreshTokens.tokenFor(key, 0), expiresAt },
    };
  }

  private async isStillGood(
    app: App,
    user: User,
    login: VerifiedClaims<'login'>,
  ): Promise<boolean> {
    if (user.generation !== login.generation) return false;
    if (login.passkey_serial === undefined) return true;
    if (!app.settings.passkey?.login_enabled) return false;
    return areStillRegistered(this.store, app.id, user, [login.passkey_serial]);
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
