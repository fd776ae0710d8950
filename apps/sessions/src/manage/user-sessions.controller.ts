import { Controller, Delete, Get, Param } from '@nestjs/common';
import { rfc3339Now } from '#libs/contracts';
import { EventStore, type StreamKey } from '#libs/event-store';
import {
  CurrentApp,
  loadUser,
  MANAGEMENT_BASE,
  Operation,
  requireUser,
  UserKey,
  ValidQuery,
} from '#libs/http';
import { type App, passkeysStream, userStream } from '#libs/streams';
import { PageQuery, toPage } from '#libs/validation';
import { revokeSessions } from '../domain/user.js';
import { SessionEnder } from './session-ender.js';
import { SessionLister } from './session-lister.js';
import { SessionPage } from './sessions.dto.js';

@Controller(`${MANAGEMENT_BASE}/users/:userId/sessions`)
export class UserSessionsController {
  constructor(
    private readonly store: EventStore,
    private readonly lister: SessionLister,
    private readonly ender: SessionEnder,
  ) {}

  @Get()
  @Operation({
    id: 'listUserSessions',
    summary: "List a user's sessions",
    answer: SessionPage,
    role: 'read',
    backend: true,
  })
  async list(
    @CurrentApp() app: App,
    @UserKey() key: StreamKey,
    @ValidQuery(PageQuery) { limit, cursor }: PageQuery,
  ): Promise<SessionPage> {
    const [user, passkeys] = await Promise.all([
      loadUser(this.store, key),
      this.store.load(passkeysStream, key),
    ]);
    const rows = await this.lister.page(key.appId, user, { limit: limit + 1, before: cursor });
    const { items, next_cursor } = toPage(rows, limit, ({ id }) => id);
    return {
      sessions: await this.lister.presentWithOrigins({ app, user, passkeys }, items),
      next_cursor,
    };
  }

  /** The one event voids them all. Each one's end is then recorded. */
  @Delete()
  @Operation({
    id: 'revokeUserSessions',
    summary: "End all of a user's sessions; passkeys stay",
    role: 'support',
    backend: true,
    stepUp: false,
  })
  async revokeAll(@UserKey() key: StreamKey): Promise<void> {
    const user = await this.store.execute(userStream, key, {
      decide: (state) => revokeSessions(requireUser(state), rfc3339Now()),
    });
    await this.ender.endEarlierEpochs(key, requireUser(user));
  }

  @Delete(':sessionId')
  @Operation({
    id: 'revokeUserSession',
    summary: 'Revoke a session',
    role: 'support',
    backend: true,
    stepUp: false,
  })
  revoke(@UserKey() key: StreamKey, @Param('sessionId') sessionId: string): Promise<void> {
    return this.ender.endOwn(key, sessionId, 'admin');
  }
}
