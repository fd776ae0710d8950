import { NewerRelease } from '#libs/contracts';
import { type LateIndex, type Sql, SqlMigration } from '#libs/database';
import {
  STORED_COLUMNS,
  type StoredEvent,
  type StoredRow,
  toStoredEvent,
} from './recorded-event.js';
import { SESSIONS_BY_USER, USER_HASH } from './stored-forms/compact-storage.js';
import type { StreamKey } from './stream-key.js';

/** A log of this many events can be indexed under a lock, or read without an index, in a moment. */
const SMALL_LOG = 100_000;
const IS_SMALL = `(SELECT coalesce(max(sequence), 0) FROM event_log.events) <= ${SMALL_LOG}`;
const PAGE = 200;

/** These streams have their user's id as their own. */
const KEYED_BY_USER = ['user', 'passkeys'];

// A "record" is any other stream but a session, such as a step-up. Its first event names its user.
// The types are named by what to leave out, so that a later type is indexed too.
const IS_RECORD = `version = 1 AND stream_type NOT IN ('user', 'passkeys', 'session', 'app', 'webhooks')`;
// Not `->>`, which fails for an event that has a NUL anywhere, and would make its append fail.
const RECORD_USER = `substring(data::text from '"user_id": ?"(usr_[0-9a-z]+)"')`;
const RECORD_HASH = `hashtextextended(${RECORD_USER}, 0)`;
const WANTED_HASH = 'hashtextextended($2, 0)';

export const RECORDS_BY_USER: LateIndex = {
  schema: 'event_log',
  name: 'records_by_user',
  on: `event_log.events (${RECORD_HASH}, stream_type, sequence) WHERE ${IS_RECORD}`,
};

/** A larger log gets the index from `keyloom compact`, which blocks no write. */
export class IndexRecordsByUser1798934400000 extends SqlMigration {
  protected readonly sql = `
    DO $$ BEGIN
      IF ${IS_SMALL} THEN CREATE INDEX IF NOT EXISTS ${RECORDS_BY_USER.name} ON ${RECORDS_BY_USER.on}; END IF;
    END $$;
  `;
}

/** The first event of a stream that has the user's hash, which another user may share. */
interface Found {
  stream_id: string;
  sequence: string;
  is_own: boolean;
}

// Each takes a page of its index before it filters. With a narrower condition, PostgreSQL expects few
// rows, and sorts all that remain of the user's for every page.
const SESSIONS_AFTER = `SELECT stream_id, sequence,
    app_id = $1 AND coalesce(data->>'user_id', data->>0) = $2 AS is_own
  FROM (SELECT * FROM event_log.events
        WHERE type = 'user.session.created' AND (${USER_HASH}, sequence) > (${WANTED_HASH}, $4)
        ORDER BY ${USER_HASH}, sequence LIMIT ${PAGE}) page
  WHERE ${USER_HASH} = ${WANTED_HASH} AND stream_type = $3 ORDER BY sequence`;

const RECORDS_AFTER = `SELECT stream_id, sequence, app_id = $1 AND ${RECORD_USER} = $2 AS is_own
  FROM (SELECT * FROM event_log.events
        WHERE ${IS_RECORD} AND (${RECORD_HASH}, stream_type, sequence) > (${WANTED_HASH}, $3, $4)
        ORDER BY ${RECORD_HASH}, stream_type, sequence LIMIT ${PAGE}) page
  WHERE ${RECORD_HASH} = ${WANTED_HASH} AND stream_type = $3 ORDER BY sequence`;

const NEXT_RECORD_TYPE = `SELECT stream_type
  FROM (SELECT * FROM event_log.events
        WHERE ${IS_RECORD} AND (${RECORD_HASH}, stream_type) > (${WANTED_HASH}, $1)
        ORDER BY ${RECORD_HASH}, stream_type LIMIT 1) next
  WHERE ${RECORD_HASH} = ${WANTED_HASH}`;

const EVENTS_OF_STREAMS = `SELECT event.* FROM unnest($3::text[]) WITH ORDINALITY AS wanted (stream, n),
  LATERAL (SELECT ${STORED_COLUMNS} FROM event_log.events
           WHERE stream_type = $1 AND app_id = $2 AND stream_id = stream
             AND version > CASE n WHEN 1 THEN $4 ELSE 0 END
           ORDER BY version LIMIT ${PAGE}) event
  ORDER BY n, version LIMIT ${PAGE}`;

/** Whether `readUserHistory` can do its work without reading a large log from end to end. */
export async function canFindUserHistory(sql: Sql): Promise<boolean> {
  const rows = await sql.query(
    `SELECT WHERE ${IS_SMALL} OR 2 = (SELECT count(*) FROM pg_index
       WHERE indisvalid AND indexrelid IN (to_regclass($1), to_regclass($2)))`,
    [SESSIONS_BY_USER, RECORDS_BY_USER].map(({ schema, name }) => `${schema}.${name}`),
  );
  return rows.length > 0;
}

/** Throws `NewerRelease` if a stream of any other type is about this user. */
export async function requireKnownHistory(
  sql: Sql,
  user: StreamKey,
  streamTypes: string[],
): Promise<void> {
  for (let type = ''; ;) {
    const [next] = await sql.query<{ stream_type: string }>(
      NEXT_RECORD_TYPE,
      [type, user.id],
      'pinned',
    );
    if (!next) return;
    type = next.stream_type;
    if (!streamTypes.includes(type)) throw new NewerRelease(`the stream ${type}`);
  }
}

/** The events of a user's streams of one type, in pages: oldest stream first, and each in its order. */
export async function* readUserHistory(
  sql: Sql,
  user: StreamKey,
  streamType: string,
): AsyncGenerator<StoredEvent[]> {
  if (KEYED_BY_USER.includes(streamType)) {
    yield* readStreams(sql, streamType, user.appId, [user.id]);
    return;
  }

  const statement = streamType === 'session' ? SESSIONS_AFTER : RECORDS_AFTER;
  for (let after: string | undefined = '0'; after !== undefined;) {
    const values: string[] = [user.appId, user.id, streamType, after];
    const found = await sql.query<Found>(statement, values, 'pinned');
    const ids = found.flatMap(({ stream_id, is_own }) => (is_own ? stream_id : []));
    yield* readStreams(sql, streamType, user.appId, ids);
    after = found[PAGE - 1]?.sequence;
  }
}

async function* readStreams(
  sql: Sql,
  streamType: string,
  appId: string,
  ids: string[],
): AsyncGenerator<StoredEvent[]> {
  for (let [remaining, afterVersion] = [ids, 0]; remaining.length > 0;) {
    const values = [streamType, appId, remaining, afterVersion];
    const rows = await sql.query<StoredRow>(EVENTS_OF_STREAMS, values, 'pinned');
    yield rows.map(toStoredEvent);
    const last = rows[PAGE - 1];
    if (!last) return;
    [remaining, afterVersion] = [remaining.slice(remaining.indexOf(last.streamId)), last.version];
  }
}
