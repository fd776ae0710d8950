import { Controller, Get, Param } from '@nestjs/common';
import { z } from 'zod';
import { isId, LIMITS, timeOfId } from '#libs/contracts';
import { EventStore } from '#libs/event-store';
import { CurrentApp, MANAGEMENT_BASE, named, Operation } from '#libs/http';
import { type App, isSessionLive, passkeysStream, sessionStream, userStream } from '#libs/streams';
import { RefreshTokens } from './refresh-tokens.js';

const PENDING_MS = (LIMITS.ceremonySeconds + LIMITS.clockSkewSeconds) * 1000;

const SessionStatus = named('SessionStatus', {
  status: z
    .enum(['active', 'pending', 'ended'])
    .describe('`pending` while a hand-over may still be finalized. `ended` is for good.'),
});
type SessionStatus = z.infer<typeof SessionStatus>;

/** Lets an application end its own session when the Keyloom session beside it has ended. */
@Controller(`${MANAGEMENT_BASE}/sessions`)
export class SessionStatusController {
  constructor(
    private readonly store: EventStore,
    private readonly refreshTokens: RefreshTokens,
  ) {}

  @Get(':sessionId')
  @Operation({
    id: 'getSessionStatus',
    summary: 'Ask whether a session is still signed in',
    answer: SessionStatus,
    role: 'read',
    backend: true,
  })
  async get(@CurrentApp() app: App, @Param('sessionId') id: string): Promise<SessionStatus> {
    if (!isId('ses', id)) return { status: 'ended' };
    const key = { appId: app.id, id };
    const session = await this.store.load(sessionStream, key);
    if (!session)
      return { status: Math.abs(Date.now() - timeOfId(id)) < PENDING_MS ? 'pending' : 'ended' };

    const userKey = { appId: app.id, id: session.userId };
    const [user, passkeys, unexpired] = await Promise.all([
      this.store.load(userStream, userKey),
      this.store.load(passkeysStream, userKey),
      this.refreshTokens.find(key),
    ]);
    const isActive = user && unexpired && isSessionLive(session, user, passkeys);
    return { status: isActive ? 'active' : 'ended' };
  }
}
