import { NewerRelease } from '#libs/contracts';
import { type Database, type Write, writeAll } from '#libs/database';
import { type DomainEvent, type StreamType } from '#libs/streams';
import { logger } from '#libs/telemetry';
import type { OwnStreams } from './own-streams.js';
import { readData } from './recorded-event.js';
import { isSnapshotDue, snapshotKind, snapshotWrite } from './snapshots.js';
import type { StreamKey } from './stream-key.js';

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
  /** In Unix milliseconds. */
  time: number;
}

const MAX_SAVES_AT_ONCE = 2;

const SNAPSHOT_AND_TAIL = `
  SELECT n, found.* FROM unnest($1::text[], $2::text[], $3::text[], $4::text[], $5::text[])
    WITH ORDINALITY AS wanted (kind, app, id, snapshot_kind, older_kind, n)
  LEFT JOIN LATERAL (
    SELECT version AS saved, state FROM event_log.snapshots
    WHERE stream_type = snapshot_kind AND app_id = app AND stream_id = wanted.id
    UNION ALL
    SELECT version, state FROM event_log.snapshots
    WHERE stream_type = older_kind AND app_id = app AND stream_id = wanted.id
    LIMIT 1
  ) snapshot ON true,
  LATERAL (
    SELECT saved AS version, NULL AS type, 0 AS schema_version, state AS data, 0 AS time
    WHERE saved IS NOT NULL
    UNION ALL
    (SELECT version, type, schema_version, data, floor(extract(epoch FROM occurred_at) * 1000)
     FROM event_log.events
     WHERE stream_type = kind AND app_id = app AND stream_id = wanted.id AND version > coalesce(saved, 0)
     ORDER BY version)
  ) found`;

const HEAD = `
  SELECT n, head.id FROM unnest($1::text[], $2::text[], $3::text[])
    WITH ORDINALITY AS wanted (kind, app, stream, n),
  LATERAL (SELECT id FROM event_log.events
           WHERE stream_type = kind AND app_id = app AND stream_id = stream
           ORDER BY version DESC LIMIT 1) head`;

/** Reads streams: the latest snapshot, and the events after it. */
export class StreamLoader {
  private readonly read: (...values: unknown[]) => Promise<Row[]>;
  private readonly readHead: (...values: unknown[]) => Promise<{ id: string }[]>;
  private readonly beingSaved = new Set<string>();

  constructor(
    private readonly database: Database,
    private readonly own?: OwnStreams,
  ) {
    this.read = database.sharedRead<Row>(SNAPSHOT_AND_TAIL);
    this.readHead = database.sharedRead<{ id: string }>(HEAD);
  }

  async load<State, Event extends DomainEvent>(
    type: StreamType<State, Event>,
    key: StreamKey,
  ): Promise<Loaded<State>> {
    const { name, revision, compatibleRevision } = type;
    const kinds = [revision, compatibleRevision].map((each) => each && snapshotKind(name, each));
    const found = await this.read(name, key.appId, key.id, ...kinds);
    const rows = found.toSorted((a, b) => a.version - b.version);
    const snapshot = rows[0]?.type === null ? rows[0] : undefined;

    let state = snapshot ? (snapshot.data as State) : type.initial;
    for (const { type: eventType, schema_version, data, time } of rows) {
      if (eventType === null) continue;
      if (!Object.hasOwn(type.events, eventType)) throw new NewerRelease(eventType);
      const row = { streamId: key.id, occurredAt: new Date(time) };
      const event = {
        type: eventType,
        data: readData({ type: eventType, data }, schema_version, row),
      };
      state = type.evolve(state, event as Event, row.occurredAt.getTime());
    }

    const version = rows.at(-1)?.version ?? 0;
    const snapshotVersion = snapshot?.version ?? 0;
    if (isSnapshotDue(type, version - snapshotVersion) && (this.own?.includes(name) ?? true)) {
      this.saveInBackground(snapshotWrite(type, key, version, state));
    }
    return { state, version, snapshotVersion };
  }

  async lastEventId(typeName: string, { appId, id }: StreamKey): Promise<string | undefined> {
    return (await this.readHead(typeName, appId, id))[0]?.id;
  }

  /** A stream that is only read would otherwise never regain a snapshot that it has lost. */
  private saveInBackground(snapshot: Write): void {
    const name = snapshot.values.slice(0, 3).join('/');
    if (this.beingSaved.has(name) || this.beingSaved.size >= MAX_SAVES_AT_ONCE) return;
    this.beingSaved.add(name);
    void writeAll(this.database, [snapshot])
      .catch((error: unknown) => logger.debug({ err: error }, 'could not save a snapshot'))
      .finally(() => this.beingSaved.delete(name));
  }
}
