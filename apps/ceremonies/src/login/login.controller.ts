import { Body, Controller, HttpCode, Post } from '@nestjs/common';
import { isJsonObject } from '#libs/contracts';
import { CurrentApp, CurrentClient, FRONTEND_BASE } from '#libs/http';
import type { App, ClientDetails } from '#libs/streams';
import { LoginService } from './login.service.js';

@Controller(`${FRONTEND_BASE}/login/passkey`)
export class LoginController {
  constructor(private readonly login: LoginService) {}

  @Post('begin')
  @HttpCode(200)
  begin(@CurrentApp() app: App): Promise<object> {
    return this.login.begin(app);
  }

  /** No DTO here: a missing field must get the same answer as any other failure. */
  @Post('finish')
  @HttpCode(200)
  async finish(
    @CurrentApp() app: App,
    @CurrentClient() { ip }: ClientDetails,
    @Body() body: unknown,
  ): Promise<object> {
    const { login_token, assertion } = isJsonObject(body) ? body : {};
    const token = typeof login_token === 'string' ? login_token : '';
    return { challenge_token: await this.login.finish(app, token, assertion, ip) };
  }
}
