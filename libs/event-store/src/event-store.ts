import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { Unavailable } from '#libs/contracts';
import { Database, groupCommit, type Sql, violates, type Write, writeAll } from '#libs/database';
import { type DomainEvent, fold, type StreamType } from '#libs/streams';
import { CommitSignal } from './commit-signal.js';
import { type Fence, fenceWrites } from './fence.js';
import { eventWrites } from './log-writes.js';
import { OwnStreams } from './own-streams.js';
import { isSnapshotDue, snapshotWrite } from './snapshots.js';
import type { StreamKey } from './stream-key.js';
import { type Loaded, StreamLoader } from './stream-loader.js';

// A time and not a count: a replica with a queue of commands wins every race until it is empty.
const RETRY_CONFLICTS_FOR_MS = 5000;
const MAX_PAUSE_MS = 100;

/** What commits or fails together with a command's events. */
export interface Effects<Event> {
  /** Rows, which can share their commit with other requests. */
  writes?: (events: Event[]) => Write[];
  /** Anything else. It costs a transaction of its own. */
  alongside?: (sql: Sql, events: Event[]) => Promise<unknown>;
  /** For a write that a session asked for. Read it anew at each attempt. */
  fence?: Fence;
}

/** A pure decision on one stream, with what must commit together with its events. */
export interface Command<State, Event> extends Effects<Event> {
  /** Pure. It runs again on the newer state if another writer came first. */
  decide: (state: State) => Event[];
}

/** A stream as it was read. An append to it fails if the stream has grown since. */
export interface Stream<State, Event extends DomainEvent> extends Loaded<State> {
  type: StreamType<State, Event>;
  key: StreamKey;
}

/** Whether an append failed because another writer had appended to the stream first. */
export function isVersionConflict(error: unknown): boolean {
  return violates(error, 'one_event_per_version');
}

/** The event log: the one place where streams are read and events are appended. */
@Injectable()
export class EventStore {
  private readonly lastCommandOf = new Map<string, Promise<unknown>>();
  private readonly loader: StreamLoader;
  private readonly commitTogether: (writes: Write[]) => Promise<void>;

  constructor(
    private readonly database: Database,
    private readonly commits: CommitSignal,
    own?: OwnStreams,
  ) {
    this.loader = new StreamLoader(database, own);
    this.commitTogether = groupCommit(database);
  }

  /** A stream's current state. */
  async load<State, Event extends DomainEvent>(
    type: StreamType<State, Event>,
    key: StreamKey,
  ): Promise<State> {
    return (await this.loader.load(type, key)).state;
  }

  /** A stream's current state, with the version that `append` needs. */
  async read<State, Event extends DomainEvent>(
    type: StreamType<State, Event>,
    key: StreamKey,
  ): Promise<Stream<State, Event>> {
    return { type, key, ...(await this.loader.load(type, key)) };
  }

  /** Tells whether a stream has changed. Unlike a version, it differs in a log that was restored. */
  lastEventId(type: { name: string }, key: StreamKey): Promise<string | undefined> {
    return this.loader.lastEventId(type.name, key);
  }

  /** Commits events durably, with their effects, and returns the state that results. */
  async append<State, Event extends DomainEvent>(
    stream: Stream<State, Event>,
    events: Event[],
    { writes, alongside, fence }: Effects<Event> = {},
  ): Promise<State> {
    if (events.length === 0) return stream.state;
    const { type, key } = stream;
    const now = new Date();
    const state = fold(type, events, stream.state, now.getTime());
    const version = stream.version + events.length;
    const all = [
      ...eventWrites(type.name, key, stream.version, events, now),
      ...(writes?.(events) ?? []),
    ];
    if (fence) {
      // The stream's own version guards it, and the fence would take these events for another's.
      const streams = fence.streams.filter((each) => each !== stream);
      all.push(...fenceWrites({ ...fence, streams }));
    }
    if (isSnapshotDue(type, version - stream.snapshotVersion)) {
      all.push(snapshotWrite(type, key, version, state));
    }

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

  /** Runs a use case that reads a stream and appends to it, and runs it again after a conflict. */
  retryOnConflict<Result>(
    type: { name: string },
    key: StreamKey,
    useCase: () => Promise<Result>,
  ): Promise<Result> {
    // Commands on one stream take turns within a process, so that only replicas can conflict.
    const name = `${type.name}/${key.appId}/${key.id}`;
    const run = (): Promise<Result> => repeatWhileConflicting(type.name, useCase);
    const result = (this.lastCommandOf.get(name)?.then(run, rerunUnlessDown(run)) ?? run()).finally(
      () => {
        if (this.lastCommandOf.get(name) === result) this.lastCommandOf.delete(name);
      },
    );
    this.lastCommandOf.set(name, result);
    return result;
  }

  /** Reads, decides and appends, for a command that needs nothing but the stream's own state. */
  execute<State, Event extends DomainEvent>(
    type: StreamType<State, Event>,
    key: StreamKey,
    command: Command<State, Event>,
  ): Promise<State> {
    return this.retryOnConflict(type, key, async () => {
      const stream = await this.read(type, key);
      return this.append(stream, command.decide(stream.state), command);
    });
  }

  /** Starts a stream whose id is new, so that there is nothing to read. */
  create<State, Event extends DomainEvent>(
    type: StreamType<State, Event>,
    key: StreamKey,
    events: Event[],
    effects: Effects<Event> = {},
  ): Promise<State> {
    const empty = { type, key, state: type.initial, version: 0, snapshotVersion: 0 };
    return this.append(empty, events, effects);
  }

  /** The writes that start a second stream. If it exists, the commit is a version conflict. */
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
}

async function repeatWhileConflicting<Result>(
  typeName: string,
  useCase: () => Promise<Result>,
): Promise<Result> {
  let deadline = Infinity;
  for (let attempt = 1; performance.now() < deadline; attempt++) {
    try {
      return await useCase();
    } catch (error) {
      if (!isVersionConflict(error)) throw error;
      if (attempt === 1) deadline = performance.now() + RETRY_CONFLICTS_FOR_MS;
      await sleep(Math.random() * Math.min(2 ** attempt, MAX_PAUSE_MS));
    }
  }
  throw new Unavailable(`too many concurrent writes to a ${typeName} stream`);
}

/** Commands queued behind one that found the database down fail with it, not one timeout each. */
function rerunUnlessDown<Result>(run: () => Promise<Result>): (error: unknown) => Promise<Result> {
  return (error) => (error instanceof Unavailable ? Promise.reject(error) : run());
}
