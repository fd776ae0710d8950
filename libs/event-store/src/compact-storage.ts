import { buildIndex, type Database, type LateIndex, type Sql } from '#libs/database';
import {
  EVENT_COLUMNS,
  type EventRow,
  type RecordedEvent,
  toRecordedEvent,
} from './recorded-event.js';
import type { StreamKey } from './stream-key.js';

/** With compact storage these are stored packed, and a user's activity reads them from the log. */
export const SIGN_IN_TYPES = ['user.passkey.used', 'user.session.created'];

// The event is an object or, if it is packed, an array. A hash keeps the index small.
const USER_HASH = `hashtextextended(coalesce(data->>'user_id', data->>0), 0)`;

export const SESSIONS_BY_USER: LateIndex = {
  schema: 'event_log',
  name: 'sessions_by_user',
  on: `event_log.events (${USER_HASH}, sequence) WHERE type = 'user.session.created'`,
};

// Ids are drawn just before the commit, so their order and the log's can differ by a few places.
const OUT_OF_ORDER = 50;

export async function isStorageCompact(sql: Sql): Promise<boolean> {
  return (await sql.query('SELECT FROM event_log.compact_storage')).length > 0;
}

/** It cannot be undone, and earlier releases cannot read what is stored afterwards. */
export async function makeStorageCompact(database: Database): Promise<void> {
  await buildIndex(database, SESSIONS_BY_USER);
  await database.query(
    'INSERT INTO event_log.compact_storage DEFAULT VALUES ON CONFLICT DO NOTHING',
  );
}

/**
 * At least the newest `limit` of a user's sign-in events whose ids are below `beforeId`, in no order.
 * It needs compact storage, for the index.
 */
export async function findSignInEvents(
  sql: Sql,
  user: StreamKey,
  beforeId: string,
  limit: number,
): Promise<RecordedEvent[]> {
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
