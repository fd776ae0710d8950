import { Injectable } from '@nestjs/common';
import type { ContactType } from '#libs/contracts';
import { Database } from '#libs/database';
import { Keyring } from './keyring.js';

export interface Lookup {
  type: ContactType | 'external_id';
  value: string;
}

/** Finds a user by a keyed hash. `sessions` commits that index with its events, so it never lags. */
@Injectable()
export class UserLookups {
  constructor(
    private readonly database: Database,
    private readonly keyring: Keyring,
  ) {}

  async find(appId: string, lookup: Lookup): Promise<string | undefined> {
    const [row] = await this.database.query<{ user_id: string }>(
      'SELECT user_id FROM sessions.user_lookups WHERE digest = $1',
      [this.digestOf(appId, lookup)],
    );
    return row?.user_id;
  }

  digestOf(appId: string, { type, value }: Lookup): string {
    return this.keyring.digest('user lookup', appId, type, value);
  }
}
