import type { Database } from '#libs/database';
import {
  EVENT_COLUMNS,
  type EventRow,
  type RecordedEvent,
  toRecordedEvent,
} from '#libs/event-store';
import { ALL_TOPICS } from '#libs/streams';

const PAGE_SIZE = 500;

/** The events that the relay's checkpoint has passed while their topic was missing, in log order. */
export class HeldEvents {
  constructor(
    private readonly database: Database,
    private readonly relay: string,
  ) {}

  async topics(): Promise<string[]> {
    const rows = await this.database.query<{ name: string }>(
      `SELECT name FROM unnest($2::text[]) AS name,
         LATERAL (SELECT FROM messaging.held_events WHERE relay = $1 AND topic = name
                  ORDER BY place LIMIT 1) held`,
      [this.relay, ALL_TOPICS],
      'pinned',
    );
    return rows.map(({ name }) => name);
  }

  async countByTopic(): Promise<Map<string, number>> {
    const rows = await this.database.query<{ topic: string; count: number }>(
      'SELECT topic, count(*)::integer FROM messaging.held_events WHERE relay = $1 GROUP BY topic',
      [this.relay],
    );
    return new Map(rows.map(({ topic, count }) => [topic, count]));
  }

  async add(events: { topic: string; sequence: number }[]): Promise<void> {
    await this.database.query(
      `INSERT INTO messaging.held_events (relay, topic, sequence)
       SELECT $1, topic, sequence
       FROM unnest($2::text[], $3::bigint[]) WITH ORDINALITY AS given (topic, sequence, n)
       ORDER BY n ON CONFLICT DO NOTHING`,
      [this.relay, events.map(({ topic }) => topic), events.map(({ sequence }) => sequence)],
    );
  }

  /**
   * Passes a topic's oldest events to `publish`, and then forgets them. Returns how many, which is
   * none while another process is doing the same.
   */
  release(topic: string, publish: (events: RecordedEvent[]) => Promise<void>): Promise<number> {
    return this.database.transaction(async (sql) => {
      const [lock] = await sql.query<{ taken: boolean }>(
        'SELECT pg_try_advisory_xact_lock(hashtextextended($1, 0)) AS taken',
        [`keyloom.held.${this.relay}.${topic}`],
      );
      if (!lock?.taken) return 0;
      const held = await sql.query<{ sequence: string }>(
        `SELECT sequence FROM messaging.held_events WHERE relay = $1 AND topic = $2
         ORDER BY place LIMIT ${PAGE_SIZE}`,
        [this.relay, topic],
      );
      const sequences = held.map(({ sequence }) => sequence);
      const rows = await sql.query<EventRow>(
        `SELECT event.* FROM unnest($1::bigint[]) WITH ORDINALITY AS held (wanted, n),
           LATERAL (SELECT ${EVENT_COLUMNS} FROM event_log.events WHERE sequence = wanted LIMIT 1) event
         ORDER BY n`,
        [sequences],
      );
      await publish(rows.map(toRecordedEvent));
      await sql.query('DELETE FROM messaging.held_events WHERE relay = $1 AND sequence = ANY($2)', [
        this.relay,
        sequences,
      ]);
      return held.length;
    });
  }
}
