import { buildIndex, type Database, type LateIndex, type Sql } from '#libs/database';
import {
  EVENT_COLUMNS,
  type EventRow,
  type RecordedEvent,
  toRecordedEvent,
} from '../recorded-event.js';
import type { StreamKey } from '../stream-key.js';

/** With compact storage the log's own indexes find these by user, so no read model copies them. */
const SIGN_IN_TYPES = ['user.passkey.used', 'user.session.created'];

// The event is an object or, if it is packed, an array. A hash keeps the index small.
export const USER_HASH = `hashtextextended(coalesce(data->>'user_id', data->>0), 0)`;

export const SESSIONS_BY_USER: LateIndex = {
  schema: 'event_log',
  name: 'sessions_by_user',
  on: `event_log.events (${USER_HASH}, sequence) WHERE type = 'user.session.created'`,
};

// Ids are drawn just before the commit, so their order and the log's can differ by a few places.
const OUT_OF_ORDER = 50;

// Storage never stops being compact, so a yes is remembered.
const knownCompact = new WeakSet<Sql>();

/** It is from the start, unless release 0.1.0 created the database. */
export async function isStorageCompact(sql: Sql): Promise<boolean> {
  if (knownCompact.has(sql)) return true;
  if ((await sql.query('SELECT FROM event_log.compact_storage')).length === 0) return false;
  knownCompact.add(sql);
  return true;
}

/** Indexes sessions by user, and lets the feed keep runs. It cannot be undone. */
export async function makeStorageCompact(database: Database): Promise<void> {
  await buildIndex(database, SESSIONS_BY_USER);
  await database.query(
    'INSERT INTO event_log.compact_storage DEFAULT VALUES ON CONFLICT DO NOTHING',
  );
}

/** Leaves out the events that `findSignInEvents` finds. */
export async function withoutIndexedSignIns<Event extends { type: string }>(
  sql: Sql,
  events: Event[],
): Promise<Event[]> {
  const others = events.filter(({ type }) => !SIGN_IN_TYPES.includes(type));
  return others.length < events.length && (await isStorageCompact(sql)) ? others : events;
}

/**
 * At least the newest `limit` of a user's sign-in events whose ids are below `beforeId`, in no order.
 * It finds none where the log has no index for them.
 */
export async function findSignInEvents(
  sql: Sql,
  user: StreamKey,
  beforeId: string,
  limit: number,
): Promise<RecordedEvent[]> {
  if (!(await isStorageCompact(sql))) return [];
  const rows = await sql.query<EventRow>(
    `(SELECT ${EVENT_COLUMNS} FROM event_log.events
      WHERE stream_type = 'passkeys' AND app_id = $1 AND stream_id = $2
        AND type = 'user.passkey.used' AND id < $3 COLLATE "C"
      ORDER BY version DESC LIMIT $4)
     UNION ALL
     (SELECT ${EVENT_COLUMNS} FROM event_log.events
      WHERE type = 'user.session.created' AND ${USER_HASH} BETWEEN hashtextextended($2, 0) AND hashtextextended($2, 0)
        AND (app_id = $1 AND coalesce(data->>'user_id', data->>0) = $2 AND id < $3 COLLATE "C") IS TRUE
      ORDER BY ${USER_HASH} DESC, sequence DESC LIMIT $4)`,
    [user.appId, user.id, beforeId, limit + OUT_OF_ORDER],
    'pinned',
  );
  return rows.map(toRecordedEvent);
}
