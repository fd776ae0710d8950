import { Controller, Get } from '@nestjs/common';
import { ApiError } from '#libs/contracts';
import { Database } from '#libs/database';
import { EventStore, type StreamKey } from '#libs/event-store';
import { MANAGEMENT_BASE, UserKey, ValidQuery } from '#libs/http';
import { userStream } from '#libs/streams';
import { PageQuery, toPage } from '#libs/validation';

@Controller(`${MANAGEMENT_BASE}/users/:userId/activity`)
export class ActivityController {
  constructor(
    private readonly database: Database,
    private readonly store: EventStore,
  ) {}

  /** Newest first. A deleted user's trail stays readable. */
  @Get()
  async list(
    @UserKey() key: StreamKey,
    @ValidQuery(PageQuery) { cursor, limit }: PageQuery,
  ): Promise<object> {
    if (!(await this.store.load(userStream, key)))
      throw new ApiError('not_found', 'There is no such user.');
    const rows = await this.database.query<{ id: string }>(
      `SELECT id, type, payload::json, created_at, actor FROM projection.activity
       WHERE app_id = $1 AND user_id = $2 AND id < $3 ORDER BY id DESC LIMIT $4`,
      [key.appId, key.id, cursor || '~', limit + 1],
    );
    const { items, next_cursor } = toPage(rows, limit, ({ id }) => id);
    return { events: items, next_cursor };
  }
}
