import { Controller, Post, Req, Res } from '@nestjs/common';
import { IsOptional, IsString } from 'class-validator';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { ApiError } from '#libs/contracts';
import { EventStore } from '#libs/event-store';
import {
  AppToRead,
  clientOf,
  CurrentApp,
  DPOP_ERRORS,
  DpopVerifier,
  FRONTEND_BASE,
  type LateApp,
  loadLiveSession,
  Operation,
  readCarriedToken,
  RequestLimits,
  SenderFinder,
  sessionEnded,
  ValidBody,
} from '#libs/http';
import { type App, hasChangedRpId, sessionStream, tokenSettingsOf } from '#libs/streams';
import { judgeToken } from '../domain/rotation.js';
import { AccessTokens } from '../issuance/access-tokens.js';
import {
  AccessTokenAnswer,
  clearRefreshCookie,
  REFRESH_CARRIER,
  sendTokens,
} from '../issuance/send-tokens.js';
import { SessionEnder } from '../manage/session-ender.js';
import { type PresentedToken, refreshDeadline, RefreshTokens } from './refresh-tokens.js';
import { COLLECTION_ERRORS, StepUpCollector } from './step-up-collector.js';

declare module 'fastify' {
  interface FastifyRequest {
    /** Kept, so that the rate limits and the route share one check of the token. */
    refreshToken?: { token: string; presented?: PresentedToken };
  }
}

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
    senders: SenderFinder,
  ) {
    for (const route of ['refresh', 'revoke']) {
      senders.register(route, (request, app) => {
        const presented = this.recognize(request, app);
        return presented && { kind: 'user', sessionId: presented.key.id };
      });
    }
  }

  @Post('refresh')
  @Operation({
    id: 'refresh',
    summary: 'Get new tokens, and collect a step-up',
    answer: AccessTokenAnswer,
    errors: ['unauthorized', ...DPOP_ERRORS, 'use_dpop_nonce', ...COLLECTION_ERRORS],
    security: 'refreshToken',
    readsAppLate: true,
  })
  async refresh(
    @AppToRead() late: LateApp,
    @ValidBody(RefreshDto) { step_up_token }: RefreshDto,
    @Req() request: FastifyRequest,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<AccessTokenAnswer> {
    if (request.headers.dpop) reply.header('dpop-nonce', this.dpop.nonceFor(late.unchecked));
    const presented = this.presentedToken(request, late.unchecked);

    const [app, state] = await Promise.all([late.read(), this.refreshTokens.find(presented.key)]);
    // A cookie counts only from an origin that is allowed now.
    if (app !== late.unchecked) this.presentedToken(request, app);
    if (!state) throw sessionEnded();
    const skipPasskeys = !step_up_token && !hasChangedRpId(app);
    const owner = { sub: state.userId, sid: presented.key.id };
    const live = await loadLiveSession(this.store, app, owner, { skipPasskeys });
    // Before reuse is judged: without the key, a stolen token must not even end the session.
    const { dpopKey } = live.session;
    if (dpopKey) await this.dpop.requireFreshProof(request, app, dpopKey);
    const { refresh_reuse_seconds } = tokenSettingsOf(app);
    if (judgeToken(state, presented.rotation, Date.now(), refresh_reuse_seconds) === 'reuse') {
      await this.ender.end(presented.key, 'token_reuse');
      throw sessionEnded();
    }

    await this.limits.chargeUser(request, live.user.id);
    const { ip } = clientOf(request);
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
    security: 'refreshToken',
  })
  async revoke(
    @CurrentApp() app: App,
    @Req() request: FastifyRequest,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<void> {
    const { key } = this.presentedToken(request, app);
    const session = await this.store.load(sessionStream, key);
    if (session?.dpopKey) await this.dpop.requireKey(request, app, session.dpopKey);
    // Only a repeat is counted, so that a thief of the session's tokens cannot stop a sign-out.
    if (!session || session.revoked) await this.limits.chargeDeadToken(app, key.id);
    await this.ender.end(key, 'logout');
    clearRefreshCookie(reply, app);
  }

  private presentedToken(request: FastifyRequest, app: App): PresentedToken {
    const presented = this.recognize(request, app);
    if (!presented) throw new ApiError('unauthorized', 'The refresh token is missing or invalid.');
    return presented;
  }

  private recognize(request: FastifyRequest, app: App): PresentedToken | undefined {
    const token = readCarriedToken(request, app, REFRESH_CARRIER);
    if (!token) return undefined;
    if (request.refreshToken?.token !== token) {
      request.refreshToken = { token, presented: this.refreshTokens.recognize(app.id, token) };
    }
    return request.refreshToken.presented;
  }
}
