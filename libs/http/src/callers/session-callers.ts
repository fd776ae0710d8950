import { Injectable } from '@nestjs/common';
import { type Caller, loadLiveSession } from '#libs/access';
import { ApiError } from '#libs/contracts';
import { EventStore } from '#libs/event-store';
import { RequestLimits } from '../limits/request-limits.js';
import type { RequestState } from '../request-state.js';

/** Admits an access token only while the log says that its session lives, and charges its user. */
@Injectable()
export class SessionCallers {
  constructor(
    private readonly store: EventStore,
    private readonly limits: RequestLimits,
  ) {}

  async require(state: RequestState): Promise<Caller> {
    const { app, credentials } = state;
    if (!app || credentials.accessToken.status !== 'valid') {
      throw new ApiError('unauthorized', 'The access token is missing, invalid or expired.');
    }
    const token = credentials.accessToken.claims;
    const live = await loadLiveSession(this.store, app, token);
    await this.limits.chargeUser(state, live.user.id);
    return { ...live, token };
  }
}
