import { Injectable } from '@nestjs/common';
import { findSpentGrants, loadLiveSession } from '#libs/access';
import { ApiError, unixNow, type VerifiedClaims } from '#libs/contracts';
import { EventStore } from '#libs/event-store';
import { type App, type LiveSession, redemptionStream } from '#libs/streams';
import type { CheckedToken } from '#libs/tokens';
import { standingOf, type TokenStanding } from '../domain/token-standing.js';

export interface ActiveToken extends TokenStanding {
  claims: VerifiedClaims<'access'>;
  live: LiveSession;
}

/** Asks the log what an access token is worth now. */
@Injectable()
export class TokenInspector {
  constructor(private readonly store: EventStore) {}

  /** Returns nothing for a token that is invalid or expired, or whose session has ended. */
  async inspect(app: App, checked: CheckedToken<'access'>): Promise<ActiveToken | undefined> {
    if (checked.status !== 'valid') return undefined;
    const { claims } = checked;
    const { single_use, passkey_grants = [] } = claims.keyloom ?? {};
    const [live, spentByRegistration, isRedeemed] = await Promise.all([
      loadLiveSession(this.store, app, claims).catch(ignoreEndedSession),
      findSpentGrants(this.store, app.id, passkey_grants),
      single_use && this.store.load(redemptionStream, { appId: app.id, id: single_use.id }),
    ]);
    if (!live) return undefined;
    const spent = [...spentByRegistration, ...(isRedeemed ? [single_use?.id ?? ''] : [])];
    return { claims, live, ...standingOf(claims, live, spent, unixNow()) };
  }
}

function ignoreEndedSession(error: unknown): undefined {
  if (error instanceof ApiError && error.code === 'unauthorized') return undefined;
  throw error;
}
