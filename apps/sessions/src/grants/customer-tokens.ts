import { Injectable } from '@nestjs/common';
import { type OpenSession, openSession } from '#libs/access';
import { ApiError, type VerifiedClaims } from '#libs/contracts';
import { EventStore } from '#libs/event-store';
import type { App } from '#libs/streams';
import { Tokens } from '#libs/tokens';

/**
 * Reads the access token that a backend passes on from its customer. The `cause` of a 401 tells the
 * backend that its own key is fine.
 */
@Injectable()
export class CustomerTokens {
  constructor(
    private readonly store: EventStore,
    private readonly tokens: Tokens,
  ) {}

  async requireValid(app: App, token: string): Promise<VerifiedClaims<'access'>> {
    const checked = await this.tokens.check('access', app.id, token);
    if (checked.status === 'valid') return checked.claims;
    throw new ApiError('unauthorized', `access_token is ${checked.status}.`).because(
      'access_token',
    );
  }

  openSession(app: App, claims: VerifiedClaims<'access'>): Promise<OpenSession> {
    return openSession(this.store, app, claims).catch((error: unknown) => {
      throw error instanceof ApiError ? error.because('access_token') : error;
    });
  }
}
