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

// The ranges and `IS TRUE` keep a plan off the other indexes, which hold every user's events.
const SESSIONS_AFTER = `SELECT stream_id, sequence FROM event_log.events
  WHERE type = 'user.session.created'
    AND (${USER_HASH}, sequence) > (${WANTED_HASH}, $4) AND ${USER_HASH} <= ${WANTED_HASH}
    AND (app_id = $1 AND coalesce(data->>'user_id', data->>0) = $2 AND stream_type = $3) IS TRUE
  ORDER BY ${USER_HASH}, sequence LIMIT ${PAGE}`;

const RECORDS_AFTER = `SELECT stream_id, sequence FROM event_log.events
  WHERE ${IS_RECORD}
    AND (${RECORD_HASH}, stream_type, sequence) > (${WANTED_HASH}, $3, $4)
    AND (${RECORD_HASH}, stream_type) <= (${WANTED_HASH}, $3) AND ${RECORD_HASH} <= ${WANTED_HASH}
    AND (app_id = $1 AND ${RECORD_USER} = $2) IS TRUE
  ORDER BY ${RECORD_HASH}, stream_type, sequence LIMIT ${PAGE}`;

const OTHER_RECORD = `SELECT stream_type FROM event_log.events
  WHERE ${IS_RECORD} AND ${RECORD_HASH} = ${WANTED_HASH} AND stream_type <> ALL($3)
    AND (app_id = $1 AND ${RECORD_USER} = $2) IS TRUE
  ORDER BY stream_type LIMIT 1`;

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
  const values = [user.appId, user.id, streamTypes];
  const [other] = await sql.query<{ stream_type: string }>(OTHER_RECORD, values, 'pinned');
  if (other) throw new NewerRelease(`the stream ${other.stream_type}`);
}

/** The events of a user's streams of one type, in pages: oldest stream first, and each in its order. */
export async function* readUserHistory(
  sql: Sql,
  user: StreamKey,
  streamType: string,
): AsyncGenerator<StoredEvent[]> {
  if (KEYED_BY_USER.includes(streamType))
    return yield* readStreams(sql, streamType, user.appId, [user.id]);

  const statement = streamType === 'session' ? SESSIONS_AFTER : RECORDS_AFTER;
  for (let after: string | undefined = '0'; after !== undefined;) {
    const values: string[] = [user.appId, user.id, streamType, after];
    const found = await sql.query<{ stream_id: string; sequence: string }>(
      statement,
      values,
      'pinned',
    );
    const ids = found.map(({ stream_id }) => stream_id);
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
