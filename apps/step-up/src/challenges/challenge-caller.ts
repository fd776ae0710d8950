import { Injectable } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { loadLiveSession } from '#libs/access';
import { ApiError } from '#libs/contracts';
import { EventStore } from '#libs/event-store';
import { DpopVerifier, SessionCallers } from '#libs/http';
import type { App, LiveSession } from '#libs/streams';
import type { StepUpClaims } from './challenges.js';

/** Establishes that whoever answers a challenge holds its session. */
@Injectable()
export class ChallengeCaller {
  constructor(
    private readonly store: EventStore,
    private readonly sessions: SessionCallers,
    private readonly dpop: DpopVerifier,
  ) {}

  /**
   * By its access token or its DPoP key. With `ifBound`, a session without a key needs neither:
   * web clients send no access token with a code, and only the session can collect the grant.
   */
  async require(
    request: FastifyRequest,
    app: App,
    claims: StepUpClaims,
    need: 'always' | 'ifBound',
  ): Promise<LiveSession> {
    const hasBearer = request.headers.authorization !== undefined;
    const live = hasBearer
      ? await this.sessions.require(request.state)
      : await loadLiveSession(this.store, app, claims);
    const { id, dpopKey } = live.session;
    if (id !== claims.sid) {
      throw new ApiError('token_mismatch', 'This challenge belongs to another session.');
    }
    if (dpopKey && (!hasBearer || request.headers.dpop !== undefined)) {
      await this.dpop.requireKey(request, app, dpopKey, claims.jti);
    } else if (!hasBearer && need === 'always') {
      throw new ApiError('unauthorized', 'The access token is missing.');
    }
    return live;
  }
}
