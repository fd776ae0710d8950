import { Controller, HttpCode, Post, Req, Res } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { StreamKey } from '#libs/event-store';
import {
  clientOf,
  CurrentApp,
  DpopVerifier,
  FRONTEND_BASE,
  MANAGEMENT_BASE,
  UserKey,
  ValidBody,
} from '#libs/http';
import { LoginTokens } from '#libs/keys';
import type { App } from '#libs/streams';
import { sendTokens } from '../issuance/send-tokens.js';
import { FinalizeDto, LoginTokenDto } from './login.dto.js';
import { LoginService } from './login.service.js';

@Controller()
export class LoginController {
  constructor(
    private readonly login: LoginService,
    private readonly loginTokens: LoginTokens,
    private readonly dpop: DpopVerifier,
  ) {}

  @Post(`${MANAGEMENT_BASE}/users/:userId/login_tokens`)
  async createLoginToken(
    @UserKey() key: StreamKey,
    @ValidBody(LoginTokenDto) body: LoginTokenDto,
  ): Promise<object> {
    const issued = await this.loginTokens.forUser(key, { ...body, method: 'login_token' });
    return { challenge_token: issued.token, expires_at: issued.expiresAt };
  }

  @Post(`${FRONTEND_BASE}/login/finalize`)
  @HttpCode(200)
  async finalize(
    @CurrentApp() app: App,
    @ValidBody(FinalizeDto) body: FinalizeDto,
    @Req() request: FastifyRequest,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<object> {
    const dpopKey = await this.dpop.offeredKey(request, app);
    if (dpopKey) reply.header('dpop-nonce', this.dpop.nonceFor(app));
    return sendTokens(reply, app, await this.login.finalize(app, body, clientOf(request), dpopKey));
  }
}
