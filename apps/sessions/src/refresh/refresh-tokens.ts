import { Injectable, type OnModuleDestroy } from '@nestjs/common';
import { Contended, rfc3339Now, unixNow } from '#libs/contracts';
import {
  batchedQuery,
  Database,
  SERVER_TIME_MS,
  startPruning,
  type Write,
  type WriteKind,
} from '#libs/database';
import type { StreamKey } from '#libs/event-store';
import { PeriodicJob, retryContended } from '#libs/scheduling';
import { type App, tokenSettingsOf, type User } from '#libs/streams';
import { type IssuedToken, type RefreshToken, Tokens } from '#libs/tokens';
import { type Rotation, timesToKeep } from '../domain/rotation.js';

export interface RefreshState extends Rotation {
  userId: string;
  expiresAt: number;
}

const FIND_STATES = `
  SELECT n, state.* FROM unnest($1::text[], $2::text[]) WITH ORDINALITY AS wanted (id, app, n),
  LATERAL (SELECT user_id AS "userId", rotation, rotated_at AS "rotatedAt",
             ${SERVER_TIME_MS} AS "readAt",
             extract(epoch FROM expires_at)::float8 AS "expiresAt"
           FROM sessions.refresh_state WHERE session_id = id AND app_id = app LIMIT 1) state`;

// A locked row is skipped, so that it holds up no other session's refresh in the batch.
const REPLACE_TOKENS = `
  UPDATE sessions.refresh_state
  SET rotation = rotation + 1, rotated_at = ${SERVER_TIME_MS} || times::float8[],
      last_seen_at = seen, expires_at = to_timestamp(ends)
  FROM unnest($1::text[], $2::integer[], $3::text[], $4::timestamptz[], $5::float8[])
    WITH ORDINALITY AS given (id, presented, times, seen, ends, n)
  WHERE session_id = id AND rotation = presented AND session_id = ANY(ARRAY(
    SELECT session_id FROM sessions.refresh_state WHERE session_id = ANY($1) FOR UPDATE SKIP LOCKED))
  RETURNING n`;

const REFRESH_STARTS: WriteKind = {
  name: 'refresh_starts',
  columns: 'session text, app text, owner text, generation integer, seen timestamptz, ends float8',
  statement: `INSERT INTO sessions.refresh_state
      (session_id, app_id, user_id, generation, last_seen_at, expires_at)
    SELECT session, app, owner, generation, seen, to_timestamp(ends) FROM given RETURNING 1`,
};

export function refreshStart({ appId, id }: StreamKey, user: User, expiresAt: number): Write {
  return {
    kind: REFRESH_STARTS,
    values: [id, appId, user.id, user.generation, rfc3339Now(), expiresAt],
  };
}

export function refreshDeadline(app: App): number {
  return unixNow() + tokenSettingsOf(app).refresh_token_ttl;
}

/** Keeps, for each session, which of its refresh tokens is the current one. */
@Injectable()
export class RefreshTokens implements OnModuleDestroy {
  private readonly pruning: PeriodicJob;

  private readonly findState: (sessionId: string, appId: string) => Promise<RefreshState[]>;
  private readonly replace: (...values: unknown[]) => Promise<unknown[]>;

  constructor(
    database: Database,
    private readonly tokens: Tokens,
  ) {
    this.findState = database.sharedRead(FIND_STATES);
    this.replace = batchedQuery(database, REPLACE_TOKENS);
    const isExpired = `expires_at < now() - interval '1 hour'`;
    this.pruning = startPruning(database, 'sessions.refresh_state', isExpired);
  }

  async find({ appId, id }: StreamKey): Promise<RefreshState | undefined> {
    const [state] = await this.findState(id, appId);
    return state && state.expiresAt > Date.now() / 1000 ? state : undefined;
  }

  /** Replaces the token if it is still the current one. Either way, returns the current one. */
  async advance(
    { key, rotation }: RefreshToken,
    state: RefreshState,
    expiresAt: number,
  ): Promise<IssuedToken | undefined> {
    const current = await retryContended(async () => {
      const kept = `{${timesToKeep(state).join()}}`;
      const updated = await this.replace(key.id, rotation, kept, rfc3339Now(), expiresAt);
      if (updated.length > 0) return { rotation: rotation + 1, expiresAt };
      const found = await this.find(key);
      if (found?.rotation === rotation) throw new Contended("A session's refresh state is locked.");
      return found;
    });
    if (!current) return undefined;
    const token = this.tokens.signRefreshToken({ key, rotation: current.rotation });
    return { token, expiresAt: current.expiresAt };
  }

  onModuleDestroy(): Promise<void> {
    return this.pruning.stop();
  }
}
