import {
  type CloudEvent,
  PASSKEY_CHANGES,
  type PasskeyChange,
  type PasskeyStatus,
  statusAfter,
} from '#libs/streams';
import type { ReadModel } from '../read-models/read-model.js';

/** A user's passkeys as of their latest registration or removal. */
interface HasPasskeyRow extends PasskeyStatus {
  app_id: string;
  user_id: string;
}

function isPasskeyChange(event: CloudEvent): event is PasskeyChange {
  return PASSKEY_CHANGES.some((type) => type === event.type);
}

/** One statement may change a row only once. Sorted, so that replicas take their locks in one order. */
function latestByUser(changes: PasskeyChange[]): HasPasskeyRow[] {
  const latest = new Map<string, HasPasskeyRow>();
  for (const change of changes) {
    const row = { app_id: change.appid, user_id: change.data.user_id, ...statusAfter(change) };
    // A space sorts before every character of an id.
    const key = `${row.app_id} ${row.user_id}`;
    if (row.version > (latest.get(key)?.version ?? 0)) latest.set(key, row);
  }
  return [...latest].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, row]) => row);
}

export const hasPasskey: ReadModel = {
  table: 'projection.has_passkey',
  key: ['app_id', 'user_id'],

  create: `CREATE TABLE IF NOT EXISTS projection.has_passkey (
    app_id        text COLLATE "C" NOT NULL,
    user_id       text COLLATE "C" NOT NULL,
    version       integer NOT NULL,
    event_id      text NOT NULL,
    passkey_count integer NOT NULL,
    generation    integer NOT NULL,
    PRIMARY KEY (app_id, user_id)
  )`,

  async apply(sql, events, into = 'projection') {
    const rows = latestByUser(events.filter(isPasskeyChange));
    if (rows.length === 0) return;
    await sql.query(
      `INSERT INTO ${into}.has_passkey AS stored
       SELECT * FROM json_populate_recordset(NULL::${into}.has_passkey, $1)
       ON CONFLICT (app_id, user_id) DO UPDATE
       SET version = excluded.version, event_id = excluded.event_id,
         passkey_count = excluded.passkey_count, generation = excluded.generation
       WHERE stored.version < excluded.version`,
      [JSON.stringify(rows)],
    );
  },
};
