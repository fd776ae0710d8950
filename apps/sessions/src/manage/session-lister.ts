import { Injectable } from '@nestjs/common';
import Bowser from 'bowser';
import { Database } from '#libs/database';
import { EventStore } from '#libs/event-store';
import { Vault } from '#libs/keys';
import { sessionStream, type User } from '#libs/streams';

interface SessionRow {
  id: string;
  last_seen_at: Date;
  expires_at: Date;
}

const LIVE_SESSIONS = `FROM sessions.refresh_state
  WHERE app_id = $1 AND user_id = $2 AND generation = $3 AND expires_at > $4`;

/** A user's live sessions, newest first. */
@Injectable()
export class SessionLister {
  constructor(
    private readonly database: Database,
    private readonly store: EventStore,
    private readonly vault: Vault,
  ) {}

  async count(appId: string, user: User): Promise<number> {
    const [row] = await this.database.query<{ total: number }>(
      `SELECT count(*)::integer AS total ${LIVE_SESSIONS}`,
      [appId, user.id, user.generation, new Date()],
    );
    return row?.total ?? 0;
  }

  async list(
    appId: string,
    user: User,
    { limit, offset = 0, before }: { limit: number; offset?: number; before?: string },
  ): Promise<SessionRow[]> {
    const cipher = await this.vault.require(appId, user.id);
    const rows = await this.database.query<SessionRow>(
      `SELECT session_id AS id, last_seen_at, expires_at ${LIVE_SESSIONS} AND session_id < $5
       ORDER BY session_id DESC LIMIT $6 OFFSET $7`,
      [appId, user.id, user.generation, new Date(), before || '~', limit, offset],
    );
    const sessions = [];
    for (const row of rows) {
      const session = await this.store.load(sessionStream, { appId, id: row.id });
      if (!session) continue;
      const device = describeDevice(cipher.open(session.personal).user_agent);
      sessions.push({ ...row, ...device, country_code: '', created_at: session.createdAt });
    }
    return sessions;
  }
}

function describeDevice(userAgent: string): object {
  const { platform, os, browser } = Bowser.parse(userAgent || 'unknown');
  return {
    device_type:
      ['desktop', 'mobile', 'tablet'].find((type) => type === platform.type) ?? 'unknown',
    device_model: platform.model ?? browser.name ?? '',
    os_version: [os.name, os.version].filter(Boolean).join(' '),
  };
}
