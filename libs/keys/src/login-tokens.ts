import { Injectable } from '@nestjs/common';
import { ApiError, ceremonyDeadline, type LoginSubject, type TokenClaims } from '#libs/contracts';
import { EventStore, type StreamKey } from '#libs/event-store';
import { userStream } from '#libs/streams';
import { type IssuedToken, Tokens } from './tokens.js';

export type LoginGrant = Pick<TokenClaims['login'], 'method' | 'granted_scopes' | 'code_challenge'>;

/** Carries a finished login, of any kind, to `login/finalize`. */
@Injectable()
export class LoginTokens {
  constructor(
    private readonly store: EventStore,
    private readonly tokens: Tokens,
  ) {}

  async forUser(key: StreamKey, grant: LoginGrant): Promise<IssuedToken> {
    const user = await this.store.load(userStream, key);
    if (!user || user.deleted) throw new ApiError('not_found', 'There is no such user.');
    return this.forSubject(key.appId, { sub: user.id, generation: user.generation }, grant);
  }

  forSubject(appId: string, subject: LoginSubject, grant: LoginGrant): Promise<IssuedToken> {
    return this.tokens.sign('login', appId, { ...subject, ...grant, exp: ceremonyDeadline() });
  }
}
