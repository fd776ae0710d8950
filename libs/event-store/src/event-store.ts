import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { newId, Unavailable } from '#libs/contracts';
import { Database, type Sql, violates } from '#libs/database';
import { workContext } from '#libs/process';
import { type DomainEvent, fold, type StreamType } from '#libs/streams';
import { CommitSignal } from './commit-signal.js';
import { currentSchemaVersion, upcast } from './upcast.js';

const SNAPSHOT_EVERY = 10;
const MAX_ATTEMPTS = 12;

export interface StreamKey {
  appId: string;
  id: string;
}

export interface Command<State, Event> {
  /** Runs again on the newer state if another writer came first. No events: nothing is written. */
  decide: (state: State) => Event[] | Promise<Event[]>;
  /** Other writes that commit or fail together with the events. */
  alongside?: (sql: Sql, events: Event[]) => Promise<unknown>;
}

interface Loaded<State> {
  state: State;
  version: number;
  snapshotVersion: number;
}

interface LoadedRow {
  version: number;
  /** Null on the snapshot's row. */
  type: string | null;
  schema_version: number;
  data: object;
}

@Injectable()
export class EventStore {
  private readonly lastCommandOf = new Map<string, Promise<unknown>>();

  constructor(
    private readonly database: Database,
    private readonly commits: CommitSignal,
  ) {}

  async load<State, Event extends DomainEvent>(
    type: StreamType<State, Event>,
    key: StreamKey,
  ): Promise<State> {
    return (await this.loadVersioned(type, key)).state;
  }

  /** Loads, decides and appends, and answers the state that results. */
  execute<State, Event extends DomainEvent>(
    type: StreamType<State, Event>,
    key: StreamKey,
    command: Command<State, Event>,
  ): Promise<State> {
    // Commands on one stream take turns within a process, so that only replicas can conflict.
    const name = `${type.name}/${key.appId}/${key.id}`;
    const run = (): Promise<State> => this.executeWithRetries(type, key, command);
    const result = (this.lastCommandOf.get(name)?.then(run, rerunUnlessDown(run)) ?? run()).finally(
      () => {
        if (this.lastCommandOf.get(name) === result) this.lastCommandOf.delete(name);
      },
    );
    this.lastCommandOf.set(name, result);
    return result;
  }

  /** Starts a stream whose id is new, so that there is nothing to load. */
  async create<State, Event extends DomainEvent>(
    type: StreamType<State, Event>,
    key: StreamKey,
    events: Event[],
    alongside?: Command<State, Event>['alongside'],
  ): Promise<State> {
    const empty = { state: type.initial, version: 0, snapshotVersion: 0 };
    return this.commit(type, key, empty, events, alongside);
  }

  /** Starts a second stream inside `alongside`. If it exists, the whole command is decided again. */
  createAlongside<State, Event extends DomainEvent>(
    sql: Sql,
    type: StreamType<State, Event>,
    key: StreamKey,
    events: Event[],
  ): Promise<void> {
    return append(sql, type.name, key, 0, events);
  }

  /** The streams of a type in key order, within one app if it is given. */
  list(typeName: string, after: StreamKey, limit: number, appId?: string): Promise<StreamKey[]> {
    return this.database.query<StreamKey>(
      `SELECT app_id AS "appId", stream_id AS id FROM event_log.events
       WHERE stream_type = $1 AND (app_id, stream_id) > ($2, $3) AND app_id <= $4 AND version = 1
       ORDER BY app_id, stream_id LIMIT $5`,
      [typeName, after.appId, after.id, appId ?? '~', limit],
    );
  }

  private async executeWithRetries<State, Event extends DomainEvent>(
    type: StreamType<State, Event>,
    key: StreamKey,
    { decide, alongside }: Command<State, Event>,
  ): Promise<State> {
    for (let attempt = 1; attempt <= MAX_ATTEMPTS; attempt++) {
      const loaded = await this.loadVersioned(type, key);
      const events = await decide(loaded.state);
      if (events.length === 0) return loaded.state;
      try {
        return await this.commit(type, key, loaded, events, alongside);
      } catch (error) {
        if (!violates(error, 'one_event_per_version')) throw error;
        await sleep(Math.random() * Math.min(2 ** attempt, 250));
      }
    }
    throw new Unavailable(`too many concurrent writes to a ${type.name} stream`);
  }

  private async commit<State, Event extends DomainEvent>(
    type: StreamType<State, Event>,
    key: StreamKey,
    loaded: Loaded<State>,
    events: Event[],
    alongside?: Command<State, Event>['alongside'],
  ): Promise<State> {
    const state = fold(type, events, loaded.state);
    const version = loaded.version + events.length;
    const isSnapshotDue = version - loaded.snapshotVersion >= SNAPSHOT_EVERY;
    const write = async (sql: Sql): Promise<void> => {
      await append(sql, type.name, key, loaded.version, events);
      await alongside?.(sql, events);
      if (!isSnapshotDue) return;
      await sql.query(
        `INSERT INTO event_log.snapshots VALUES ($1, $2, $3, $4, $5, $6)
         ON CONFLICT (stream_type, app_id, stream_id)
         DO UPDATE SET version = $4, revision = $5, state = $6`,
        [type.name, key.appId, key.id, version, type.revision, JSON.stringify(state)],
      );
    };
    await (alongside || isSnapshotDue ? this.database.transaction(write) : write(this.database));
    this.commits.send();
    return state;
  }

  private async loadVersioned<State, Event extends DomainEvent>(
    type: StreamType<State, Event>,
    { appId, id }: StreamKey,
  ): Promise<Loaded<State>> {
    const rows = await this.database.query<LoadedRow>(
      `WITH snapshot AS (
         SELECT version, NULL AS type, 0 AS schema_version, state AS data FROM event_log.snapshots
         WHERE stream_type = $1 AND app_id = $2 AND stream_id = $3 AND revision = $4
       )
       SELECT * FROM snapshot
       UNION ALL
       SELECT version, type, schema_version, data FROM event_log.events
       WHERE stream_type = $1 AND app_id = $2 AND stream_id = $3
         AND version > coalesce((SELECT version FROM snapshot), 0)
       ORDER BY version`,
      [type.name, appId, id, type.revision],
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

/** Commands queued behind one that found the database down fail with it, not one timeout each. */
function rerunUnlessDown<State>(run: () => Promise<State>): (error: unknown) => Promise<State> {
  return (error) => (error instanceof Unavailable ? Promise.reject(error) : run());
}

async function append(
  sql: Sql,
  streamType: string,
  { appId, id }: StreamKey,
  afterVersion: number,
  events: DomainEvent[],
): Promise<void> {
  const { actor, traceparent } = workContext.getStore() ?? {};
  await sql.query(
    `WITH appended AS (
       INSERT INTO event_log.events
         (id, stream_type, app_id, stream_id, version, type, schema_version, data, occurred_at, actor, traceparent)
       SELECT id, $1, $2, $3, $4 + number, type, schema_version, data::json, $5, $10, $11
       FROM unnest($6::text[], $7::text[], $8::integer[], $9::text[])
         WITH ORDINALITY AS given (id, type, schema_version, data, number)
       ORDER BY number
       RETURNING sequence
     )
     INSERT INTO event_log.unpositioned SELECT sequence FROM appended`,
    [
      ...[streamType, appId, id, afterVersion, new Date()],
      events.map(() => newId('evt')),
      events.map(({ type }) => type),
      events.map(({ type }) => currentSchemaVersion(type)),
      events.map(({ data }) => JSON.stringify(data)),
      actor,
      traceparent,
    ],
  );
}
