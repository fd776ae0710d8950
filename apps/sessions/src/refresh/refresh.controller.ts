import { Controller, Post, Req, Res } from '@nestjs/common';
import { IsOptional, IsString } from 'class-validator';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { loadLiveSession, sessionEnded } from '#libs/access';
import { ApiError } from '#libs/contracts';
import { EventStore } from '#libs/event-store';
import {
  CurrentApp,
  DPOP_ERRORS,
  DpopVerifier,
  FRONTEND_BASE,
  Operation,
  RequestLimits,
  ValidBody,
} from '#libs/http';
import { type App, hasChangedRpId, sessionStream, tokenSettingsOf } from '#libs/streams';
import type { RefreshToken } from '#libs/tokens';
import { judgeToken } from '../domain/rotation.js';
import { AccessTokens } from '../issuance/access-tokens.js';
import { AccessTokenAnswer, clearRefreshCookie, sendTokens } from '../issuance/send-tokens.js';
import { SessionEnder } from '../manage/session-ender.js';
import { refreshDeadline, RefreshTokens } from './refresh-tokens.js';
import { COLLECTION_ERRORS, StepUpCollector } from './step-up-collector.js';

class RefreshDto {
  @IsOptional()
  @IsString()
  step_up_token?: string;
}

@Controller(FRONTEND_BASE)
export class RefreshController {
  constructor(
    private readonly store: EventStore,
    private readonly accessTokens: AccessTokens,
    private readonly stepUps: StepUpCollector,
    private readonly ender: SessionEnder,
    private readonly limits: RequestLimits,
    private readonly refreshTokens: RefreshTokens,
    private readonly dpop: DpopVerifier,
  ) {}

  @Post('refresh')
  @Operation({
    id: 'refresh',
    summary: 'Get new tokens, and collect a step-up',
    answer: AccessTokenAnswer,
    errors: ['unauthorized', ...DPOP_ERRORS, 'use_dpop_nonce', ...COLLECTION_ERRORS],
    sender: 'refreshToken',
  })
  async refresh(
    @CurrentApp() app: App,
    @ValidBody(RefreshDto) { step_up_token }: RefreshDto,
    @Req() request: FastifyRequest,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<AccessTokenAnswer> {
    if (request.headers.dpop) reply.header('dpop-nonce', this.dpop.nonceFor(app));
    const presented = requireRefreshToken(request);
    const state = await this.refreshTokens.find(presented.key);
    if (!state) throw sessionEnded();
    const skipPasskeys = !step_up_token && !hasChangedRpId(app);
    const owner = { sub: state.userId, sid: presented.key.id };
    const live = await loadLiveSession(this.store, app, owner, { skipPasskeys });
    // Before reuse is judged: without the key, a stolen token must not even end the session.
    const { dpopKey } = live.session;
    if (dpopKey) await this.dpop.requireFreshProof(request, app, dpopKey);
    const { refresh_reuse_seconds } = tokenSettingsOf(app);
    if (judgeToken(state, presented.rotation, refresh_reuse_seconds) === 'reuse') {
      await this.ender.end(presented.key, 'token_reuse');
      throw sessionEnded();
    }

    await this.limits.chargeUser(request.state, live.user.id);
    const { ip } = request.state.client;
    const stepUp = step_up_token ? await this.stepUps.check(live, step_up_token) : undefined;
    const sessionExpiresAt = refreshDeadline(app);
    const access = await this.accessTokens.issue(live, {
      ip,
      sessionExpiresAt,
      stepUp: stepUp?.collected,
    });
    if (stepUp) await this.stepUps.commit(app, stepUp);
    // Last, so that a refused request leaves the caller's token as it was.
    const refresh = await this.refreshTokens.advance(presented, state, sessionExpiresAt);
    if (!refresh) throw sessionEnded();
    return sendTokens(reply, app, { access, refresh });
  }

  @Post('revoke')
  @Operation({
    id: 'signOut',
    summary: 'Sign out',
    errors: ['unauthorized', ...DPOP_ERRORS],
    sender: 'refreshToken',
  })
  async revoke(
    @CurrentApp() app: App,
    @Req() request: FastifyRequest,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<void> {
    const { key } = requireRefreshToken(request);
    const session = await this.store.load(sessionStream, key);
    if (session?.dpopKey) await this.dpop.requireKey(request, app, session.dpopKey);
    // Only a repeat is counted, so that a thief of the session's tokens cannot stop a sign-out.
    if (!session || session.revoked) await this.limits.chargeDeadToken(app, key.id);
    await this.ender.end(key, 'logout');
    clearRefreshCookie(reply, app);
  }
}

function requireRefreshToken({ state }: FastifyRequest): RefreshToken {
  if (state.credentials.refreshToken) return state.credentials.refreshToken;
  throw new ApiError('unauthorized', 'The refresh token is missing or invalid.');
}
