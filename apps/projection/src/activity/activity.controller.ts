import { Controller, Get } from '@nestjs/common';
import { z } from 'zod';
import { ApiError } from '#libs/contracts';
import { Database } from '#libs/database';
import { EventStore, type StreamKey } from '#libs/event-store';
import {
  CurrentApp,
  MANAGEMENT_BASE,
  named,
  nextCursor,
  openObject,
  Operation,
  rfc3339Time,
  UserKey,
  ValidQuery,
} from '#libs/http';
import { type App, userStream } from '#libs/streams';
import { PageQuery, toPage } from '#libs/validation';
import { ActorNames } from '../audit/actor-names.js';
import { readActivity } from './read-activity.js';

const ActivityEvent = named('ActivityEvent', {
  id: z.string(),
  type: z.string(),
  payload: openObject("The event's `data`, as on its topic."),
  created_at: rfc3339Time,
  actor: z.string().nullable(),
  actor_name: z.string().optional().describe('Where the actor is a key or an operator.'),
});
type ActivityEvent = z.infer<typeof ActivityEvent>;

const ActivityPage = named('ActivityPage', {
  events: z.array(ActivityEvent),
  next_cursor: nextCursor,
});
type ActivityPage = z.infer<typeof ActivityPage>;

@Controller(`${MANAGEMENT_BASE}/users/:userId/activity`)
export class ActivityController {
  constructor(
    private readonly database: Database,
    private readonly store: EventStore,
    private readonly actors: ActorNames,
  ) {}

  /** Newest first. A deleted user's trail stays readable. */
  @Get()
  @Operation({
    id: 'listUserActivity',
    summary: "List a user's events, newest first",
    answer: ActivityPage,
    role: 'read',
    backend: true,
  })
  async list(
    @CurrentApp() app: App,
    @UserKey() key: StreamKey,
    @ValidQuery(PageQuery) { cursor, limit }: PageQuery,
  ): Promise<ActivityPage> {
    if (!(await this.store.load(userStream, key)))
      throw new ApiError('not_found', 'There is no such user.');
    const rows = await readActivity(this.database, key, cursor, limit + 1);
    const { items, next_cursor } = toPage(rows, limit, ({ id }) => id);
    const names = await this.actors.namesOf(
      app,
      items.map(({ actor }) => actor),
    );
    const events = items.map(({ id, type, payload, created_at, actor }) => ({
      ...{ id, type, payload, created_at, actor },
      actor_name: names.get(actor),
    }));
    return { events, next_cursor };
  }
}
