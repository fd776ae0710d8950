import { Injectable } from '@nestjs/common';
import { Database, type Schema, SqlMigration } from '#libs/database';
import { logger } from '#libs/telemetry';

const NOTE_EVERY_MS = 60_000;

class CreateKeyUses1797897600000 extends SqlMigration {
  protected readonly sql = `CREATE TABLE management.key_uses (
    key_id       text COLLATE "C" PRIMARY KEY,
    last_used_at timestamptz NOT NULL
  )`;
}

/** Shared, because every service admits management keys. */
export const managementSchema: Schema = {
  name: 'management',
  migrations: [CreateKeyUses1797897600000],
};

/** When each management key was last used, to within a minute. */
@Injectable()
export class KeyUses {
  private notedThisMinute = new Set<string>();
  private minuteEndsAt = 0;

  constructor(private readonly database: Database) {}

  /** A failure is only logged: a request must not be refused over this. */
  async note(keyId: string): Promise<void> {
    if (performance.now() >= this.minuteEndsAt) {
      this.notedThisMinute = new Set();
      this.minuteEndsAt = performance.now() + NOTE_EVERY_MS;
    }
    if (this.notedThisMinute.has(keyId)) return;
    this.notedThisMinute.add(keyId);
    await this.database
      .query(
        `INSERT INTO management.key_uses AS stored VALUES ($1, $2) ON CONFLICT (key_id)
         DO UPDATE SET last_used_at = greatest(stored.last_used_at, excluded.last_used_at)`,
        [keyId, new Date()],
      )
      .catch((error: unknown) => logger.warn({ err: error }, 'could not note the use of a key'));
  }

  /** RFC 3339 times by key id. A key that was never used is left out. */
  async lastUses(keyIds: string[]): Promise<Map<string, string>> {
    const rows = await this.database.query<{ key_id: string; last_used_at: Date }>(
      'SELECT key_id, last_used_at FROM management.key_uses WHERE key_id = ANY($1)',
      [keyIds],
    );
    return new Map(rows.map((row) => [row.key_id, row.last_used_at.toISOString()]));
  }

  async forget(keyId: string): Promise<void> {
    await this.database.query('DELETE FROM management.key_uses WHERE key_id = $1', [keyId]);
  }
}
