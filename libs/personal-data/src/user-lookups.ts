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

  /** The newest generation that this process knows, for `keys.require_generation`. */
  get generation(): number {
    return this.keyring.state.newest;
  }

  /**
   * The hashes under which a value may be stored: one, or during a rotation one for each generation
   * in use. A writer stores them all, so that the primary key still keeps the value unique.
   */
  digestsOf(appId: string, { type, value }: Lookup): string[] {
    const first = this.keyring.digestUnder(1, 'user lookup', appId, type, value);
    return this.withLaterForms(first).slice(this.keyring.state.settled - 1);
  }

  /** A stored hash and its form in each later generation. Each hashes the one before, so no value is needed. */
  withLaterForms(digest: string): string[] {
    const next = generationOf(digest) + 1;
    if (next > this.generation) return [digest];
    const later = `${next}.${this.keyring.digestUnder(next, 'user lookup', digest)}`;
    return [digest, ...this.withLaterForms(later)];
  }
}
