import { Injectable } from '@nestjs/common';
import { Database, isMissingTable } from '#libs/database';
import { EVENT_COLUMNS, type EventRow, toCloudEvent, toRecordedEvent } from '#libs/event-store';
import {
  NO_PASSKEYS,
  type PasskeyChange,
  type PasskeyStatus,
  statusAfter,
  type User,
} from '#libs/streams';

/** Answers from the `has_passkey` read model, but only once the log has confirmed its version. */
@Injectable()
export class PasskeyCounter {
  constructor(private readonly database: Database) {}

  async count(appId: string, user: User): Promise<number> {
    const projected = await this.readProjected(appId, user.id);
    const status = await this.catchUp(appId, user.id, projected);
    return status.generation === user.generation ? status.passkey_count : 0;
  }

  private async readProjected(appId: string, userId: string): Promise<PasskeyStatus> {
    try {
      const [row] = await this.database.query<PasskeyStatus>(
        `SELECT version, event_id, passkey_count, generation FROM projection.has_passkey
         WHERE app_id = $1 AND user_id = $2`,
        [appId, userId],
      );
      return row ?? NO_PASSKEYS;
    } catch (error) {
      if (isMissingTable(error)) return NO_PASSKEYS;
      throw error;
    }
  }

  private async catchUp(
    appId: string,
    userId: string,
    known: PasskeyStatus,
  ): Promise<PasskeyStatus> {
    // The types are spelled out so that PostgreSQL can use the partial index on them.
    const [head] = await this.database.query<EventRow>(
      `SELECT ${EVENT_COLUMNS} FROM event_log.events
       WHERE type IN ('user.passkey.registered', 'user.passkey.deleted')
         AND app_id = $1 AND stream_id = $2
       ORDER BY version DESC LIMIT 1`,
      [appId, userId],
    );
    if (!head) return NO_PASSKEYS;
    // The id too: a topic may hold events that a restored log has never had.
    if (head.version === known.version && head.id === known.event_id) return known;
    return statusAfter(toCloudEvent(toRecordedEvent(head)) as PasskeyChange);
  }
}
