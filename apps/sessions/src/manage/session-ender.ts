import { Injectable } from '@nestjs/common';
import { ApiError, isId, rfc3339Now } from '#libs/contracts';
import { Database } from '#libs/database';
import { EventStore, type StreamKey } from '#libs/event-store';
import { sessionStream } from '#libs/streams';
import { type EndReason, endSession } from '../domain/session.js';
import { RefreshTokens } from '../refresh/refresh-tokens.js';

@Injectable()
export class SessionEnder {
  constructor(
    private readonly database: Database,
    private readonly store: EventStore,
    private readonly refreshTokens: RefreshTokens,
  ) {}

  async end(key: StreamKey, reason: EndReason): Promise<void> {
    await this.store.execute(sessionStream, key, {
      decide: (session) => endSession(session, reason, rfc3339Now()),
      alongside: (sql) => this.refreshTokens.remove(sql, key.id),
    });
  }

  async endOwn(user: StreamKey, sessionId: string, reason: EndReason): Promise<void> {
    const key = { appId: user.appId, id: sessionId };
    const session = isId('ses', sessionId) ? await this.store.load(sessionStream, key) : null;
    if (session?.userId !== user.id) throw new ApiError('not_found', 'There is no such session.');
    await this.end(key, reason);
  }

  /** Ends a user's sessions up to and including a generation, except the one to `keep`. */
  async endMany(user: StreamKey, generation: number, reason: EndReason, keep = ''): Promise<void> {
    for (let after = ''; ;) {
      // A range, since with `user_id = $2` a plan may walk the primary key through every user's rows.
      const rows = await this.database.query<{ id: string }>(
        `SELECT session_id AS id FROM sessions.refresh_state
         WHERE app_id = $1 AND user_id <= $2 AND (user_id, session_id) > ($2, $4)
           AND generation <= $3 AND session_id <> $5
         ORDER BY user_id, session_id LIMIT 100`,
        [user.appId, user.id, generation, after, keep],
      );
      if (rows.length === 0) return;
      for (const { id } of rows) {
        await this.end({ appId: user.appId, id }, reason);
        after = id;
      }
    }
  }
}
