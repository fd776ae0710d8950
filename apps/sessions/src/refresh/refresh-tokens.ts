import { Injectable, type OnModuleDestroy } from '@nestjs/common';
import { ApiError, Contended, rfc3339Now, unixNow } from '#libs/contracts';
import { batchedQuery, Database, startPruning, type Write, type WriteKind } from '#libs/database';
import type { StreamKey } from '#libs/event-store';
import { Keyring, secretsMatch } from '#libs/keys';
import { PeriodicJob, retryContended } from '#libs/scheduling';
import { type App, tokenSettingsOf, type User } from '#libs/streams';
import type { IssuedToken } from '#libs/tokens';
import { rotate, type Rotation } from '../domain/rotation.js';

export interface RefreshState extends Rotation {
  userId: string;
  expiresAt: number;
}

export interface PresentedToken {
  key: StreamKey;
  rotation: number;
}

const FIND_STATES = `
  SELECT n, state.* FROM unnest($1::text[], $2::text[]) WITH ORDINALITY AS wanted (id, app, n),
  LATERAL (SELECT user_id AS "userId", rotation, rotated_at AS "rotatedAt",
             extract(epoch FROM expires_at)::float8 AS "expiresAt"
           FROM sessions.refresh_state WHERE session_id = id AND app_id = app LIMIT 1) state`;

// A locked row is skipped, so that it holds up no other session's refresh in the batch.
const REPLACE_TOKENS = `
  UPDATE sessions.refresh_state
  SET rotation = rotation + 1, rotated_at = times::float8[], last_seen_at = seen,
      expires_at = to_timestamp(ends)
  FROM unnest($1::text[], $2::integer[], $3::text[], $4::timestamptz[], $5::float8[])
    WITH ORDINALITY AS given (id, presented, times, seen, ends, n)
  WHERE session_id = id AND rotation = presented AND session_id = ANY(ARRAY(
    SELECT session_id FROM sessions.refresh_state WHERE session_id = ANY($1) FOR UPDATE SKIP LOCKED))
  RETURNING n`;

export function loginRevoked(): ApiError {
  return new ApiError('invalid_challenge_token', 'This login was revoked before it was finalized.');
}

// If the user's access was revoked meanwhile, the generation is null and the commit fails. Otherwise
// the row lock makes a revocation wait for this commit, so that its consumer finds the new session.
const REFRESH_STARTS: WriteKind = {
  name: 'refresh_starts',
  columns: 'session text, app text, owner text, expected integer, seen timestamptz, ends float8',
  statement: `INSERT INTO sessions.refresh_state
      (session_id, app_id, user_id, last_seen_at, expires_at, generation)
    SELECT session, app, owner, seen, to_timestamp(ends), (
      SELECT generation FROM sessions.users
      WHERE app_id = app AND user_id = owner AND generation = expected FOR SHARE
    ) FROM given RETURNING 1`,
  refusal: { table: 'refresh_state', error: loginRevoked },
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

/**
 * A refresh token is `<session id>.<rotation>.<keyed hash of both>`. No token is stored, yet an old
 * one is still recognised, and every tab that repeats a refresh is given the same new one.
 */
@Injectable()
export class RefreshTokens implements OnModuleDestroy {
  private readonly pruning: PeriodicJob;

  private readonly findState: (sessionId: string, appId: string) => Promise<RefreshState[]>;
  private readonly replace: (...values: unknown[]) => Promise<unknown[]>;

  constructor(
    database: Database,
    private readonly keyring: Keyring,
  ) {
    this.findState = database.sharedRead(FIND_STATES);
    this.replace = batchedQuery(database, REPLACE_TOKENS);
    const isExpired = `expires_at < now() - interval '1 hour'`;
    this.pruning = startPruning(database, 'sessions.refresh_state', isExpired);
  }

  tokenFor({ appId, id }: StreamKey, rotation: number): string {
    return `${id}.${rotation}.${this.keyring.digest('refresh token', appId, id, rotation)}`;
  }

  /** Nothing unless Keyloom issued this token in this app. */
  recognize(appId: string, token: string): PresentedToken | undefined {
    const [id = '', number = ''] = token.split('.');
    const presented = { key: { appId, id }, rotation: Number(number) };
    return secretsMatch(token, this.tokenFor(presented.key, presented.rotation))
      ? presented
      : undefined;
  }

  async find({ appId, id }: StreamKey): Promise<RefreshState | undefined> {
    const [state] = await this.findState(id, appId);
    return state && state.expiresAt > Date.now() / 1000 ? state : undefined;
  }

  /** Replaces the token if it is still the current one. Either way, returns the current one. */
  async advance(
    { key, rotation }: PresentedToken,
    state: RefreshState,
    expiresAt: number,
  ): Promise<IssuedToken | undefined> {
    const current = await retryContended(async () => {
      const next = rotate(state, Date.now());
      const rotatedAt = `{${next.rotatedAt.join()}}`;
      const updated = await this.replace(key.id, rotation, rotatedAt, rfc3339Now(), expiresAt);
      if (updated.length > 0) return { ...next, expiresAt };
      const found = await this.find(key);
      if (found?.rotation === rotation) throw new Contended("A session's refresh state is locked.");
      return found;
    });
    return current && { token: this.tokenFor(key, current.rotation), expiresAt: current.expiresAt };
  }

  onModuleDestroy(): Promise<void> {
    return this.pruning.stop();
  }
}
