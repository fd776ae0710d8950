import { repositoryOf } from '#libs/database';
import { type CloudEvent, PASSKEY_CHANGES, type PasskeyChange, statusAfter } from '#libs/streams';
import type { ReadModel } from '../read-models/read-model.js';
import { hasPasskeyEntity, type HasPasskeyRow } from './has-passkey.entity.js';

const KEY = ['app_id', 'user_id'];
const ENTITIES = {
  projection: hasPasskeyEntity,
  pg_temp: { ...hasPasskeyEntity, schema: 'pg_temp' },
};

// One parameter for all rows: binding each value would cost a rebuild 40 µs a row.
const GIVEN_ROWS = `(SELECT * FROM json_to_recordset(:rows) AS given (${Object.entries(
  hasPasskeyEntity.columns,
)
  .map(([name, { type }]) => `${name} ${type as string}`)
  .join()}))`;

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
  key: KEY,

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
    const table = await repositoryOf(sql, ENTITIES[into]);
    await table
      .createQueryBuilder('stored')
      .insert()
      .valuesFromSelect((given) => given.select('*').from(GIVEN_ROWS, 'given'))
      .setParameter('rows', JSON.stringify(rows))
      .orUpdate(['version', 'event_id', 'passkey_count', 'generation'], KEY, {
        overwriteCondition: { where: 'stored.version < excluded.version' },
      })
      .updateEntity(false)
      .execute();
  },
};
