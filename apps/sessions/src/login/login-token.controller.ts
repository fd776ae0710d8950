import { Controller, Post, Req } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import {
  invalidFields,
  isJsonObject,
  newId,
  pageUrlOf,
  PASSKEY_WRITE_SCOPE,
  unixNow,
} from '#libs/contracts';
import { loginSubjectOf } from '#libs/domain';
import { EventStore, type StreamKey } from '#libs/event-store';
import {
  CurrentApp,
  loadUser,
  MANAGEMENT_BASE,
  Operation,
  requireUser,
  UserKey,
  ValidBody,
} from '#libs/http';
import { Settings } from '#libs/settings';
import { type App, passkeysStream, userStream } from '#libs/streams';
import { signFinishedLogin, Tokens } from '#libs/tokens';
import { requireActive, startRecovery } from '../domain/user.js';
import { LoginTokens } from './login-tokens.js';
import { HandoverAnswer, HandoverDto } from './login.dto.js';

/** Signs a finished login for a known user whom a backend has authenticated, or who is in recovery. */
@Controller(`${MANAGEMENT_BASE}/users/:userId/login_tokens`)
export class LoginTokenController {
  constructor(
    private readonly settings: Settings,
    private readonly store: EventStore,
    private readonly tokens: Tokens,
    private readonly loginTokens: LoginTokens,
  ) {}

  @Post()
  @Operation({
    id: 'createLoginToken',
    summary: 'Make a login token for a known user, or start a recovery',
    status: 201,
    answer: HandoverAnswer,
    errors: ['conflict'],
    role: 'support',
    backend: true,
    ruleForBody: (body) =>
      isJsonObject(body) && body.recovery === true
        ? { what: 'A recovery token', role: 'support' }
        : { what: 'A login token that is not for a recovery', role: 'admin', backend: true },
  })
  async create(
    @CurrentApp() app: App,
    @UserKey() key: StreamKey,
    @ValidBody(HandoverDto) body: HandoverDto,
    @Req() request: FastifyRequest,
  ): Promise<HandoverAnswer> {
    if (body.recovery) return this.startRecovery(app, key, body, request);
    const [user, passkeys] = await Promise.all([
      loadUser(this.store, key),
      this.store.load(passkeysStream, key),
    ]);
    const account = { app, user: requireActive(user), passkeys };
    const { granted_scopes, code_challenge } = body;
    const terms = { granted_scopes, code_challenge, exp: unixNow() + body.expires_in };
    const challenge_token = await this.loginTokens.issue(request, account, terms);
    return { challenge_token, expires_at: terms.exp };
  }

  private async startRecovery(
    app: App,
    key: StreamKey,
    body: HandoverDto,
    request: FastifyRequest,
  ): Promise<HandoverAnswer> {
    const granted_scopes = recoveryScopes(body);
    const [jti, now] = [newId('tok'), unixNow()];
    const exp = now + body.expires_in;
    const user = await this.store.execute(userStream, key, {
      decide: (state) => startRecovery(requireActive(requireUser(state)), jti, now, exp),
    });
    const subject = loginSubjectOf(requireUser(user));
    const { token } = await signFinishedLogin(this.tokens, key.appId, subject, {
      method: 'recovery',
      granted_scopes,
      code_challenge: body.code_challenge,
      premises: [this.loginTokens.madeBy(request), { kind: 'recovery', token_id: jti }],
      jti,
      exp,
    });
    // The page has no verifier for a code_challenge.
    const pages = body.code_challenge ? undefined : app.settings.pages;
    const { publicUrl } = this.settings;
    const url = pages && pageUrlOf(pages, { publicUrl, appId: app.id, page: 'recover', token });
    return { challenge_token: token, expires_at: exp, url };
  }
}

function recoveryScopes({ granted_scopes }: HandoverDto): string[] {
  if (granted_scopes.every((scope) => scope === PASSKEY_WRITE_SCOPE)) return [PASSKEY_WRITE_SCOPE];
  const message = `cannot go with recovery, which grants ${PASSKEY_WRITE_SCOPE} and nothing else`;
  throw invalidFields([{ field: 'granted_scopes', message }]);
}
