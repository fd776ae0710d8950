import { Injectable } from '@nestjs/common';
import { rfc3339Now, unixNow } from '#libs/contracts';
import { Database } from '#libs/database';
import { EventStore, type StreamKey } from '#libs/event-store';
import { userStream } from '#libs/streams';
import { revokeSessions } from '../domain/user.js';
import { SessionEnder } from './session-ender.js';

const SESSIONS_AT_ONCE = 200;
const EVENTS_PER_SCAN = 10_000;

const OPEN_SESSIONS = `
  SELECT app_id AS "appId", session_id AS id, (
    SELECT sequence FROM event_log.events
    WHERE stream_type = 'session' AND app_id = refresh_state.app_id AND stream_id = session_id AND version = 1
  ) <= $2 AS "isEarlier"
  FROM sessions.refresh_state WHERE session_id > $1 ORDER BY session_id LIMIT ${SESSIONS_AT_ONCE}`;

// The last row of a scan is returned whatever it is: the next scan goes on from there.
const GRANTS_OF_USERS = `
  SELECT app_id AS "appId", stream_id AS id, version, n FROM (
    SELECT *, row_number() OVER (ORDER BY app_id, stream_id, version)::integer AS n FROM (
      SELECT app_id, stream_id, version, type, sequence FROM event_log.events
      WHERE stream_type = 'user' AND (app_id, stream_id, version) > ($1, $2, $3)
      ORDER BY app_id, stream_id, version LIMIT ${EVENTS_PER_SCAN}
    ) scanned
  ) numbered WHERE type = 'user.stepup.granted' AND sequence <= $4 OR n = ${EVENTS_PER_SCAN} ORDER BY n`;

/** Ends, in every app, whatever a token of a leaked key may have been exchanged for. */
@Injectable()
export class SessionSweeper {
  constructor(
    private readonly database: Database,
    private readonly store: EventStore,
    private readonly ender: SessionEnder,
  ) {}

  /** The sessions that began, and the profile-bound grants that were made, up to this place in the log. */
  async endAllUpTo(sequence: number): Promise<void> {
    await this.endProfileGrants(sequence);
    for (let after: string | undefined = ''; after !== undefined;) {
      const page: (StreamKey & { isEarlier: boolean })[] = await this.database.query(
        OPEN_SESSIONS,
        [after, sequence],
      );
      const earlier = page.filter(({ isEarlier }) => isEarlier);
      await Promise.all(earlier.map(({ appId, id }) => this.ender.end({ appId, id }, 'admin')));
      after = page.at(-1)?.id;
    }
  }

  /** Such a grant outlives the session that earned it, and only the end of all sessions takes it away. */
  private async endProfileGrants(sequence: number): Promise<void> {
    for (let after: unknown[] | undefined = ['', '', 0]; after;) {
      const found: (StreamKey & { version: number; n: number })[] = await this.database.query(
        GRANTS_OF_USERS,
        [...after, sequence],
      );
      const users = new Map(found.map(({ appId, id }) => [`${appId}/${id}`, { appId, id }]));
      for (const key of users.values()) await this.endGrantsOf(key);
      const last = found.at(-1);
      after = last?.n === EVENTS_PER_SCAN ? [last.appId, last.id, last.version] : undefined;
    }
  }

  private async endGrantsOf(key: StreamKey): Promise<void> {
    await this.store.execute(userStream, key, {
      decide: (user) =>
        user?.grants.some(({ expiresAt = Infinity }) => expiresAt > unixNow())
          ? revokeSessions(user, rfc3339Now())
          : [],
    });
  }
}
