import { Controller, Delete, Get, HttpCode, Param } from '@nestjs/common';
import { EventStore, type StreamKey } from '#libs/event-store';
import { loadUser, MANAGEMENT_BASE, UserKey, ValidQuery } from '#libs/http';
import { PageQuery, toPage } from '#libs/validation';
import { SessionEnder } from './session-ender.js';
import { SessionLister } from './session-lister.js';

@Controller(`${MANAGEMENT_BASE}/users/:userId/sessions`)
export class UserSessionsController {
  constructor(
    private readonly store: EventStore,
    private readonly lister: SessionLister,
    private readonly ender: SessionEnder,
  ) {}

  @Get()
  async list(
    @UserKey() key: StreamKey,
    @ValidQuery(PageQuery) { limit, cursor }: PageQuery,
  ): Promise<object> {
    const user = await loadUser(this.store, key);
    const rows = await this.lister.list(key.appId, user, { limit: limit + 1, before: cursor });
    const { items, next_cursor } = toPage(rows, limit, ({ id }) => id);
    return { sessions: items, next_cursor };
  }

  @Delete(':sessionId')
  @HttpCode(204)
  revoke(@UserKey() key: StreamKey, @Param('sessionId') sessionId: string): Promise<void> {
    return this.ender.endOwn(key, sessionId, 'admin');
  }
}
