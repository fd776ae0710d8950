import { Unavailable } from '#libs/contracts';
import { batchedQuery, type Sql } from '#libs/database';
import type { DomainEvent, StreamType } from '#libs/streams';
import { upcast } from './upcast.js';

export interface StreamKey {
  appId: string;
  id: string;
}

export interface Loaded<State> {
  state: State;
  version: number;
  snapshotVersion: number;
}

interface Row {
  version: number;
  /** Null on the snapshot's row. */
  type: string | null;
  schema_version: number;
  data: object;
}

const SNAPSHOT_AND_TAIL = `
  SELECT n, found.* FROM unnest($1::text[], $2::text[], $3::text[], $4::integer[])
    WITH ORDINALITY AS wanted (kind, app, id, wanted_revision, n)
  LEFT JOIN LATERAL (
    SELECT version AS saved, state FROM event_log.snapshots
    WHERE stream_type = kind AND app_id = app AND stream_id = wanted.id AND revision = wanted_revision
    LIMIT 1
  ) snapshot ON true,
  LATERAL (
    SELECT saved AS version, NULL AS type, 0 AS schema_version, state AS data WHERE saved IS NOT NULL
    UNION ALL
    (SELECT version, type, schema_version, data FROM event_log.events
     WHERE stream_type = kind AND app_id = app AND stream_id = wanted.id AND version > coalesce(saved, 0)
     ORDER BY version)
  ) found`;

/** Reads streams: the latest snapshot, and the events after it. */
export class StreamLoader {
  private readonly read: (...values: unknown[]) => Promise<Row[]>;

  constructor(sql: Sql) {
    this.read = batchedQuery<Row>(sql, SNAPSHOT_AND_TAIL);
  }

  async load<State, Event extends DomainEvent>(
    type: StreamType<State, Event>,
    { appId, id }: StreamKey,
  ): Promise<Loaded<State>> {
    const rows = (await this.read(type.name, appId, id, type.revision)).toSorted(
      (a, b) => a.version - b.version,
    );
    const snapshot = rows[0]?.type === null ? rows[0] : undefined;
    let state = snapshot ? (snapshot.data as State) : type.initial;
    for (const row of rows) {
      if (row.type === null) continue;
      const data = upcast(row.type, row.schema_version, row.data);
      state = type.evolve(state, { type: row.type, data } as Event);
      // An `evolve` that does not know the event falls through its switch.
      if (state === undefined) throw new Unavailable(`${row.type} was written by a newer release`);
    }
    return { state, version: rows.at(-1)?.version ?? 0, snapshotVersion: snapshot?.version ?? 0 };
  }
}
