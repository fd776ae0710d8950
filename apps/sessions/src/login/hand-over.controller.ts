import { Controller, Post, Req } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { ApiError, ceremonyDeadline, newId, PASSKEY_WRITE_SCOPE } from '#libs/contracts';
import { EventStore } from '#libs/event-store';
import { CurrentApp, MANAGEMENT_BASE, Operation, ValidBody } from '#libs/http';
import { type App, passkeysStream, usablePasskeys } from '#libs/streams';
import { LoginUsers } from '../users/login-users.js';
import { HandedOver, HandOverUserDto, toLoginUser } from './hand-over.dto.js';
import { LoginTokens } from './login-tokens.js';

/** Takes a user over from the application's own login, in one request. */
@Controller(`${MANAGEMENT_BASE}/hand_overs`)
export class HandOverController {
  constructor(
    private readonly store: EventStore,
    private readonly users: LoginUsers,
    private readonly loginTokens: LoginTokens,
  ) {}

  @Post()
  @Operation({
    id: 'handOver',
    summary: 'Find or create a user of your login, update their addresses, and make a login token',
    status: 201,
    answer: HandedOver,
    errors: ['user_suspended', 'invalid_identifier', 'identifier_already_exists', 'conflict'],
    backend: true,
  })
  async handOver(
    @CurrentApp() app: App,
    @ValidBody(HandOverUserDto) body: HandOverUserDto,
    @Req() request: FastifyRequest,
  ): Promise<HandedOver> {
    const user = await this.users.sync(app.id, toLoginUser(body));
    if (user.suspended) throw new ApiError('user_suspended', 'This user is suspended.');

    const passkeys = await this.store.load(passkeysStream, { appId: app.id, id: user.id });
    const account = { app, user, passkeys };
    const forEnrolment = usablePasskeys(account).length > 0 ? [] : [PASSKEY_WRITE_SCOPE];
    const terms = {
      granted_scopes: body.granted_scopes ?? forEnrolment,
      code_challenge: body.code_challenge,
      sid: newId('ses'),
      exp: ceremonyDeadline(),
    };
    const challenge_token = await this.loginTokens.issue(request, account, terms);
    return { challenge_token, expires_at: terms.exp, user_id: user.id, session_id: terms.sid };
  }
}
