import { Injectable, type OnModuleDestroy } from '@nestjs/common';
import { DEFAULT_TOKEN_SETTINGS, unixNow } from '#libs/contracts';
import { Database, type Sql, startPruning } from '#libs/database';
import type { StreamKey } from '#libs/event-store';
import { type IssuedToken, Keyring, secretsMatch } from '#libs/keys';
import type { PeriodicJob } from '#libs/process';
import type { App, User } from '#libs/streams';
import { rotate, type Rotation } from '../domain/rotation.js';

export interface RefreshState extends Rotation {
  userId: string;
  expiresAt: number;
}

export interface PresentedToken {
  key: StreamKey;
  rotation: number;
}

export function refreshDeadline(app: App): number {
  return unixNow() + (app.settings.tokens ?? DEFAULT_TOKEN_SETTINGS).refresh_token_ttl;
}

/**
 * A refresh token is `<session id>.<rotation>.<keyed hash of both>`. No token is stored, yet an old
 * one is still recognised, and every tab that repeats a refresh is given the same new one.
 */
@Injectable()
export class RefreshTokens implements OnModuleDestroy {
  private readonly pruning: PeriodicJob;

  constructor(
    private readonly database: Database,
    private readonly keyring: Keyring,
  ) {
    const isExpired = `expires_at < now() - interval '1 hour'`;
    this.pruning = startPruning(database, 'sessions.refresh_state', isExpired);
  }

  tokenFor({ appId, id }: StreamKey, rotation: number): string {
    return `${id}.${rotation}.${this.keyring.digest('refresh token', appId, id, rotation)}`;
  }

  /** Nothing unless Keyloom issued this token in this app. */
  recognize(appId: string, token: string = ''): PresentedToken | undefined {
    const [id = '', number = ''] = token.split('.');
    const presented = { key: { appId, id }, rotation: Number(number) };
    return secretsMatch(token, this.tokenFor(presented.key, presented.rotation))
      ? presented
      : undefined;
  }

  /**
   * False if the user's access was revoked meanwhile. The row lock makes a revocation wait for this
   * transaction, so that its consumer finds the new session.
   */
  async start(sql: Sql, key: StreamKey, user: User, expiresAt: number): Promise<boolean> {
    const inserted = await sql.query(
      `INSERT INTO sessions.refresh_state
         (session_id, app_id, user_id, generation, last_seen_at, expires_at)
       SELECT $1, app_id, user_id, generation, $5, to_timestamp($6) FROM sessions.users
       WHERE app_id = $2 AND user_id = $3 AND generation = $4 FOR SHARE
       RETURNING 1`,
      [key.id, key.appId, user.id, user.generation, new Date(), expiresAt],
    );
    return inserted.length > 0;
  }

  async find({ appId, id }: StreamKey): Promise<RefreshState | undefined> {
    const [state] = await this.database.query<RefreshState>(
      `SELECT user_id AS "userId", rotation, rotated_at AS "rotatedAt",
         extract(epoch FROM expires_at)::float8 AS "expiresAt"
       FROM sessions.refresh_state WHERE session_id = $1 AND app_id = $2 AND expires_at > $3`,
      [id, appId, new Date()],
    );
    return state;
  }

  /** Replaces the token if it is still the current one. Either way, answers the current one. */
  async advance(
    { key, rotation }: PresentedToken,
    state: RefreshState,
    expiresAt: number,
  ): Promise<IssuedToken | undefined> {
    const next = rotate(state, Date.now());
    const updated = await this.database.query(
      `UPDATE sessions.refresh_state
       SET rotation = $3, rotated_at = $4, last_seen_at = $5, expires_at = to_timestamp($6)
       WHERE session_id = $1 AND rotation = $2 RETURNING 1`,
      [key.id, rotation, next.rotation, next.rotatedAt, new Date(), expiresAt],
    );
    const current = updated.length > 0 ? { ...next, expiresAt } : await this.find(key);
    return current && { token: this.tokenFor(key, current.rotation), expiresAt: current.expiresAt };
  }

  async remove(sql: Sql, sessionId: string): Promise<void> {
    await sql.query('DELETE FROM sessions.refresh_state WHERE session_id = $1', [sessionId]);
  }

  onModuleDestroy(): Promise<void> {
    return this.pruning.stop();
  }
}
