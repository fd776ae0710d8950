import { Injectable } from '@nestjs/common';
import { batchedQuery, Database } from '#libs/database';
import { type CloudEvent, publishedTypeOf } from '#libs/streams';
import {
  EVENT_COLUMNS,
  type EventRow,
  type RecordedEvent,
  STORED_COLUMNS,
  type StoredEvent,
  type StoredRow,
  toRecordedEvent,
  toStoredEvent,
} from './recorded-event.js';
import type { StreamKey } from './stream-key.js';

/** The part of a published event that says where it is in the log. */
export type EventReference = Pick<CloudEvent, 'id' | 'subject' | 'appid' | 'streamversion'> & {
  type: string;
};

type Lookup = (...values: unknown[]) => Promise<EventRow[]>;

const EVENTS_PER_SCAN = 100_000;

/** Reads single events, outside of their streams. */
@Injectable()
export class EventFinder {
  private readonly readByPlace: Lookup;
  private readonly readBySequence: Lookup;

  constructor(private readonly database: Database) {
    // A published version is the stored one, raised by the offset of one of the restores or by none.
    this.readByPlace = batchedQuery(
      database,
      `SELECT n, event.* FROM unnest($1::text[], $2::text[], $3::text[], $4::bigint[])
         WITH ORDINALITY AS wanted (kind, stream, app, place, n),
       (SELECT 0 UNION SELECT version_offset FROM event_log.restores) AS period (raised_by),
       LATERAL (SELECT ${EVENT_COLUMNS} FROM event_log.events
                WHERE stream_type = kind AND stream_id = stream AND app_id = app
                  AND version = place - raised_by LIMIT 1) event`,
    );
    this.readBySequence = batchedQuery(
      database,
      `SELECT n, event.* FROM unnest($1::bigint[]) WITH ORDINALITY AS wanted (place, n),
       LATERAL (SELECT ${EVENT_COLUMNS} FROM event_log.events WHERE sequence = place LIMIT 1) event`,
    );
  }

  /** The stored event behind a published one, if this log holds it. */
  async originalOf(event: EventReference): Promise<RecordedEvent | undefined> {
    const [streamType, streamId] = event.subject.split('/');
    const rows = await this.readByPlace(streamType, streamId, event.appid, event.streamversion);
    const row = rows.find(
      ({ id, type }) => id === event.id && (publishedTypeOf(type) ?? type) === event.type,
    );
    return row && toRecordedEvent(row);
  }

  async bySequence(sequence: string): Promise<RecordedEvent | undefined> {
    const [row] = await this.readBySequence(sequence);
    return row && toRecordedEvent(row);
  }

  /** Ids have no index. The log is read from its end in pieces, so that no statement runs out of time. */
  async byId(id: string): Promise<StoredEvent | undefined> {
    for (let end = await this.lastSequence(); end > 0; end -= EVENTS_PER_SCAN) {
      const [row] = await this.database.query<StoredRow>(
        `SELECT ${STORED_COLUMNS} FROM event_log.events WHERE id = $1 AND sequence > $2 AND sequence <= $3`,
        [id, end - EVENTS_PER_SCAN, end],
      );
      if (row) return toStoredEvent(row);
    }
    return undefined;
  }

  /** Up to `count` events of a stream in order, from its beginning or after a version. */
  async inStream(
    typeName: string,
    key: StreamKey,
    count: number,
    after = 0,
  ): Promise<StoredEvent[]> {
    const rows = await this.database.query<StoredRow>(
      `SELECT ${STORED_COLUMNS} FROM event_log.events
       WHERE stream_type = $1 AND app_id = $2 AND stream_id = $3 AND version > $4
       ORDER BY version LIMIT $5`,
      [typeName, key.appId, key.id, after, count],
    );
    return rows.map(toStoredEvent);
  }

  /** The sequence number of a stream's last event, or of its last one of a type. It is 0 for none. */
  async lastSequenceIn(typeName: string, key: StreamKey, eventType?: string): Promise<number> {
    const [row] = await this.database.query<{ sequence: string }>(
      `SELECT sequence FROM event_log.events
       WHERE stream_type = $1 AND app_id = $2 AND stream_id = $3 AND type = coalesce($4, type)
       ORDER BY version DESC LIMIT 1`,
      [typeName, key.appId, key.id, eventType],
    );
    return Number(row?.sequence ?? 0);
  }

  /** A stream's events of some types, in order. */
  async ofTypes(typeName: string, key: StreamKey, types: string[]): Promise<StoredEvent[]> {
    const rows = await this.database.query<StoredRow>(
      `SELECT ${STORED_COLUMNS} FROM event_log.events
       WHERE stream_type = $1 AND app_id = $2 AND stream_id = $3 AND type = ANY($4)
       ORDER BY version`,
      [typeName, key.appId, key.id, types],
    );
    return rows.map(toStoredEvent);
  }

  /** Every event committed so far is at or below this, and every one begun later is above it. */
  async lastSequence(): Promise<number> {
    const [row] = await this.database.query<{ last: string | null }>(
      'SELECT max(sequence) AS last FROM event_log.events',
    );
    return Number(row?.last ?? 0);
  }
}
