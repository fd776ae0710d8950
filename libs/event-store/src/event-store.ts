import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { Unavailable } from '#libs/contracts';
import { Database, groupCommit, type Sql, violates, type Write, writeAll } from '#libs/database';
import { type DomainEvent, fold, type StreamType } from '#libs/streams';
import { CommitSignal } from './commit-signal.js';
import { eventWrites, snapshotWrite } from './log-writes.js';
import { type Loaded, type StreamKey, StreamLoader } from './stream-loader.js';

const SNAPSHOT_EVERY = 10;
// A time and not a count: a replica with a queue of commands wins every race until it is empty.
const RETRY_CONFLICTS_FOR_MS = 5000;
const MAX_PAUSE_MS = 100;

/** What commits or fails together with a command's events. */
export interface Effects<Event> {
  /** Rows, which can share their commit with other requests. */
  writes?: (events: Event[]) => Write[];
  /** Anything else. It costs a transaction of its own. */
  alongside?: (sql: Sql, events: Event[]) => Promise<unknown>;
}

export interface Command<State, Event> extends Effects<Event> {
  /** Runs again on the newer state if another writer came first. No events: nothing is written. */
  decide: (state: State) => Event[] | Promise<Event[]>;
}

@Injectable()
export class EventStore {
  private readonly lastCommandOf = new Map<string, Promise<unknown>>();
  private readonly loader: StreamLoader;
  private readonly commitTogether: (writes: Write[]) => Promise<void>;

  constructor(
    private readonly database: Database,
    private readonly commits: CommitSignal,
  ) {
    this.loader = new StreamLoader(database);
    this.commitTogether = groupCommit(database);
  }

  async load<State, Event extends DomainEvent>(
    type: StreamType<State, Event>,
    key: StreamKey,
  ): Promise<State> {
    return (await this.loader.load(type, key)).state;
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
  create<State, Event extends DomainEvent>(
    type: StreamType<State, Event>,
    key: StreamKey,
    events: Event[],
    effects: Effects<Event> = {},
  ): Promise<State> {
    return this.commit(
      type,
      key,
      { state: type.initial, version: 0, snapshotVersion: 0 },
      events,
      effects,
    );
  }

  /** The writes that start a second stream. If it exists, the whole command is decided again. */
  creation<State, Event extends DomainEvent>(
    type: StreamType<State, Event>,
    key: StreamKey,
    events: Event[],
  ): Write[] {
    return eventWrites(type.name, key, 0, events);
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
    command: Command<State, Event>,
  ): Promise<State> {
    let deadline = Infinity;
    for (let attempt = 1; performance.now() < deadline; attempt++) {
      const loaded = await this.loader.load(type, key);
      const events = await command.decide(loaded.state);
      if (events.length === 0) return loaded.state;
      try {
        return await this.commit(type, key, loaded, events, command);
      } catch (error) {
        if (!violates(error, 'one_event_per_version')) throw error;
        if (attempt === 1) deadline = performance.now() + RETRY_CONFLICTS_FOR_MS;
        await sleep(Math.random() * Math.min(2 ** attempt, MAX_PAUSE_MS));
      }
    }
    throw new Unavailable(`too many concurrent writes to a ${type.name} stream`);
  }

  private async commit<State, Event extends DomainEvent>(
    type: StreamType<State, Event>,
    key: StreamKey,
    loaded: Loaded<State>,
    events: Event[],
    { writes, alongside }: Effects<Event>,
  ): Promise<State> {
    const state = fold(type, events, loaded.state);
    const version = loaded.version + events.length;
    const all = [
      ...eventWrites(type.name, key, loaded.version, events),
      ...(writes?.(events) ?? []),
    ];
    if (version - loaded.snapshotVersion >= SNAPSHOT_EVERY)
      all.push(snapshotWrite(type, key, version, state));
    if (alongside) {
      await this.database.transaction((sql) =>
        writeAll(sql, all).then(() => alongside(sql, events)),
      );
    } else {
      await this.commitTogether(all);
    }
    this.commits.send();
    return state;
  }
}

/** Commands queued behind one that found the database down fail with it, not one timeout each. */
function rerunUnlessDown<State>(run: () => Promise<State>): (error: unknown) => Promise<State> {
  return (error) => (error instanceof Unavailable ? Promise.reject(error) : run());
}
