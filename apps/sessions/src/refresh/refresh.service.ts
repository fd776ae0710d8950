import { Injectable } from '@nestjs/common';
import { EventStore } from '#libs/event-store';
import { loadLiveSession, sessionEnded } from '#libs/http';
import type { App } from '#libs/streams';
import { judgeToken } from '../domain/rotation.js';
import { AccessTokens } from '../issuance/access-tokens.js';
import type { SessionTokens } from '../issuance/send-tokens.js';
import { SessionEnder } from '../manage/session-ender.js';
import { type PresentedToken, refreshDeadline, RefreshTokens } from './refresh-tokens.js';
import { StepUpRedeemer } from './step-up-redeemer.js';

@Injectable()
export class RefreshService {
  constructor(
    private readonly store: EventStore,
    private readonly refreshTokens: RefreshTokens,
    private readonly accessTokens: AccessTokens,
    private readonly stepUps: StepUpRedeemer,
    private readonly ender: SessionEnder,
  ) {}

  async refresh(
    app: App,
    presented: PresentedToken,
    { ip, stepUpToken }: { ip: string; stepUpToken?: string },
  ): Promise<SessionTokens> {
    const state = await this.refreshTokens.find(presented.key);
    if (!state) throw sessionEnded();
    const live = await loadLiveSession(this.store, app, {
      sub: state.userId,
      sid: presented.key.id,
    });
    if (judgeToken(state, presented.rotation, Date.now()) === 'reuse') {
      await this.ender.end(presented.key, 'token_reuse');
      throw sessionEnded();
    }

    const newGrant = stepUpToken ? await this.stepUps.redeem(live, stepUpToken) : undefined;
    const sessionExpiresAt = refreshDeadline(app);
    const access = await this.accessTokens.issue(live, { ip, sessionExpiresAt, newGrant });
    // Last, so that a refused request leaves the caller's token as it was.
    const refresh = await this.refreshTokens.advance(presented, state, sessionExpiresAt);
    if (!refresh) throw sessionEnded();
    return { access, refresh };
  }
}
