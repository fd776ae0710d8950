import { before, type Database, withTable } from '#libs/database';
import { findSignInEvents, type StreamKey, toCloudEvents } from '#libs/event-store';
import { activityEntity, type ActivityRow } from './activity.entity.js';

/** A user's newest events before the cursor: the read model's rows, and the sign-ins that it leaves out. */
export async function readActivity(
  database: Database,
  user: StreamKey,
  cursor: string,
  limit: number,
): Promise<ActivityRow[]> {
  const rows = await withTable(database, activityEntity, (activity) =>
    activity.find({
      where: { app_id: user.appId, user_id: user.id, id: before(cursor) },
      order: { id: 'DESC' },
      take: limit,
    }),
  );
  const signIns = toCloudEvents(await findSignInEvents(database, user, cursor || '~', limit)).map(
    ({ id, type, time, data, actor = null }): ActivityRow => ({
      ...{ app_id: user.appId, user_id: user.id, id, type, actor },
      created_at: time,
      payload: data,
    }),
  );
  // A sign-in from before the log was indexed by user is in both.
  const byId = new Map([...rows, ...signIns].map((row) => [row.id, row]));
  return [...byId.values()].sort((one, other) => (one.id < other.id ? 1 : -1)).slice(0, limit);
}
