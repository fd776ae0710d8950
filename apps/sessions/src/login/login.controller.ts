import { Controller, HttpCode, Post, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { ceremonyDeadline } from '#libs/contracts';
import { EventStore, type StreamKey } from '#libs/event-store';
import {
  CurrentApp,
  CurrentClient,
  FRONTEND_BASE,
  loadUser,
  MANAGEMENT_BASE,
  UserKey,
  ValidBody,
} from '#libs/http';
import { Tokens } from '#libs/keys';
import type { App, ClientDetails } from '#libs/streams';
import { sendTokens } from '../issuance/send-tokens.js';
import { FinalizeDto, LoginTokenDto } from './login.dto.js';
import { LoginService } from './login.service.js';

@Controller()
export class LoginController {
  constructor(
    private readonly login: LoginService,
    private readonly store: EventStore,
    private readonly tokens: Tokens,
  ) {}

  @Post(`${MANAGEMENT_BASE}/users/:userId/login_tokens`)
  async createLoginToken(
    @UserKey() key: StreamKey,
    @ValidBody(LoginTokenDto) { granted_scopes, code_challenge }: LoginTokenDto,
  ): Promise<object> {
    const user = await loadUser(this.store, key);
    const { token, expiresAt } = await this.tokens.sign('login', key.appId, {
      sub: user.id,
      generation: user.generation,
      method: 'login_token',
      granted_scopes,
      code_challenge,
      exp: ceremonyDeadline(),
    });
    return { challenge_token: token, expires_at: expiresAt };
  }

  @Post(`${FRONTEND_BASE}/login/finalize`)
  @HttpCode(200)
  async finalize(
    @CurrentApp() app: App,
    @CurrentClient() client: ClientDetails,
    @ValidBody(FinalizeDto) body: FinalizeDto,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<object> {
    return sendTokens(reply, app, await this.login.finalize(app, body, client));
  }
}
