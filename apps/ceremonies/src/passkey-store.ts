import { Injectable } from '@nestjs/common';
import { unixNow } from '#libs/contracts';
import { Database, type Sql } from '#libs/database';
import { EventStore, type StreamKey } from '#libs/event-store';
import {
  fold,
  livePasskeys,
  type Passkey,
  type PasskeyEvent,
  type Passkeys,
  passkeysStream,
  type User,
  userStream,
} from '#libs/streams';
import { catchUpWith } from './domain/passkeys.js';
import { CredentialTaken } from './domain/refusals.js';

export interface PasskeyCommand {
  /** Sees only passkeys that are live: the voided ones are removed in the same commit. */
  decide: (state: Passkeys, user: User) => PasskeyEvent[] | Promise<PasskeyEvent[]>;
  /** Runs only if `decide` gave events. */
  alongside?: (sql: Sql) => Promise<void>;
}

/** Users' passkey streams, and the index that gives each credential id one owner in an app. */
@Injectable()
export class PasskeyStore {
  constructor(
    private readonly database: Database,
    private readonly store: EventStore,
  ) {}

  async live(appId: string, user: User): Promise<Passkey[]> {
    return livePasskeys(await this.store.load(passkeysStream, { appId, id: user.id }), user);
  }

  async ownerOf(appId: string, credentialId: string): Promise<string | undefined> {
    const [row] = await this.database.query<{ user_id: string }>(
      'SELECT user_id FROM ceremonies.credential_owners WHERE app_id = $1 AND credential_id = $2',
      [appId, credentialId],
    );
    return row?.user_id;
  }

  change(key: StreamKey, { decide, alongside }: PasskeyCommand): Promise<Passkeys> {
    let decided: PasskeyEvent[] = [];
    return this.store.execute(passkeysStream, key, {
      decide: async (state) => {
        // Read after the passkeys, so that it is never the older of the two.
        const user = await this.store.load(userStream, key);
        if (!user) return [];
        const catchUp = catchUpWith(user, state, unixNow());
        decided = await decide(fold(passkeysStream, catchUp, state), user);
        return [...catchUp, ...decided];
      },
      alongside: async (sql, events) => {
        if (decided.length > 0) await alongside?.(sql);
        for (const event of events) await updateOwners(sql, key, event);
      },
    });
  }
}

async function updateOwners(
  sql: Sql,
  user: StreamKey,
  { type, data }: PasskeyEvent,
): Promise<void> {
  if (type === 'user.passkey.deleted') {
    await sql.query(
      'DELETE FROM ceremonies.credential_owners WHERE app_id = $1 AND credential_id = $2',
      [user.appId, data.credential.credential_id],
    );
  } else if (type === 'user.passkey.registered') {
    const inserted = await sql.query(
      `INSERT INTO ceremonies.credential_owners VALUES ($1, $2, $3)
       ON CONFLICT DO NOTHING RETURNING 1`,
      [user.appId, data.credential.credential_id, user.id],
    );
    if (inserted.length === 0) throw new CredentialTaken();
  }
}
