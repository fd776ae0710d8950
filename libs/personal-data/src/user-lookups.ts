import { Injectable } from '@nestjs/common';
import type { ContactType } from '#libs/contracts';
import { Database } from '#libs/database';
import { generationOf, Keyring } from '#libs/keys';

/** A value that identifies one user within an app. */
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
    await this.keyring.confirm();
    const [row] = await this.database.query<{ user_id: string }>(
      'SELECT user_id FROM sessions.user_lookups WHERE digest = ANY($1)',
      [this.digestsOf(appId, lookup)],
    );
    return row?.user_id;
  }

  /** The owner of each, in order, with one statement. */
  async findAll(appId: string, lookups: Lookup[]): Promise<(string | undefined)[]> {
    await this.keyring.confirm();
    const digests = lookups.map((lookup) => this.digestsOf(appId, lookup));
    const rows = await this.database.query<{ digest: string; user_id: string | null }>(
      `SELECT digest, (SELECT user_id FROM sessions.user_lookups WHERE digest = wanted.digest)
       FROM unnest($1::text[]) AS wanted (digest)`,
      [digests.flat()],
    );
    const owners = new Map(rows.map(({ digest, user_id }) => [digest, user_id]));
    return digests.map((forms) => forms.map((form) => owners.get(form)).find(Boolean) ?? undefined);
  }

  /** The newest generations that this process reads and writes, for `keys.require_generations`. */
  get generations(): [number, number] {
    const { newest, active } = this.keyring.state;
    return [newest, active];
  }

  /** The hashes under which a value may be stored: one for each generation, oldest first. */
  digestsOf(appId: string, { type, value }: Lookup): string[] {
    return this.withLaterForms(this.keyring.digestUnder(1, 'user lookup', appId, type, value));
  }

  /**
   * One hash, or during a rotation several, so that the primary key still keeps the value unique.
   * They leave out a generation that is not active, which another replica might not know to delete.
   */
  digestsToStore(appId: string, lookup: Lookup): string[] {
    const { settled, active } = this.keyring.state;
    return this.digestsOf(appId, lookup).slice(settled - 1, active);
  }

  /** A stored hash and its form in each later generation. Each hashes the one before, so no value is needed. */
  withLaterForms(digest: string): string[] {
    const next = generationOf(digest) + 1;
    if (next > this.keyring.state.newest) return [digest];
    const later = `${next}.${this.keyring.digestUnder(next, 'user lookup', digest)}`;
    return [digest, ...this.withLaterForms(later)];
  }
}
