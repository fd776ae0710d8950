import { Injectable } from '@nestjs/common';
import { ApiError } from '#libs/contracts';
import {
  Database,
  MoreThan,
  type Sql,
  type Write,
  type WriteKind,
  withTable,
} from '#libs/database';
import type { StreamKey } from '#libs/event-store';
import { type Lookup, UserLookups } from '#libs/personal-data';
import type { LoginAddress } from '#libs/streams';
import { toPage } from '#libs/validation';
import type { Search } from './read-search.js';
import { userEntryEntity } from './user-entry.entity.js';

const USERS: WriteKind = {
  name: 'user_entries',
  columns: 'user_id text, app_id text',
  statement: 'INSERT INTO sessions.users SELECT app_id, user_id FROM given RETURNING 1',
};

const LOOKUPS: WriteKind = {
  name: 'user_lookups',
  columns: 'digest text, app_id text, user_id text, newest integer, active integer',
  statement: `INSERT INTO sessions.user_lookups SELECT digest, app_id, user_id FROM given
    WHERE keys.require_generations(newest, active) RETURNING 1`,
  duplicate: {
    constraint: 'user_lookups_pkey',
    error: () => new ApiError('conflict', 'Another user has its external_id or an identifier.'),
  },
};

/** So that a filter which few users match does not read them all for one page. */
const MAX_EXAMINED = 20_000;

// The last user examined is returned too, match or not: the next page goes on from there.
const BY_PASSKEY = `
  SELECT user_id, is_match, n = ${MAX_EXAMINED} AS is_last FROM (
    SELECT user_id, n, $3 = coalesce((
      SELECT passkey_count > 0 AND generation = examined.generation FROM projection.has_passkey
      WHERE app_id = $1 AND user_id = examined.user_id
    ), false) AS is_match
    FROM (
      SELECT user_id, generation, row_number() OVER (ORDER BY user_id) AS n FROM sessions.users
      WHERE app_id = $1 AND user_id > $2 ORDER BY user_id LIMIT ${MAX_EXAMINED}
    ) examined OFFSET 0
  ) judged
  WHERE is_match OR n = ${MAX_EXAMINED} ORDER BY user_id LIMIT $4`;

interface Examined {
  user_id: string;
  is_match: boolean;
  is_last: boolean;
}

/** Lists users and keeps their identifiers unique. It is written together with their events. */
@Injectable()
export class UserDirectory {
  constructor(
    private readonly database: Database,
    private readonly lookups: UserLookups,
  ) {}

  async add(sql: Sql, user: StreamKey, lookups: Lookup[]): Promise<void> {
    await sql.query('INSERT INTO sessions.users VALUES ($1, $2)', [user.appId, user.id]);
    // In one order everywhere, so that two transactions cannot each hold what the other wants.
    const ordered = lookups.toSorted((a, b) => (a.type + a.value < b.type + b.value ? -1 : 1));
    for (const lookup of ordered) await this.claim(sql, user, lookup);
  }

  /** Like `add`, as rows that can share a commit. A refusal cannot say which lookup was taken. */
  additions({ appId, id }: StreamKey, lookups: Lookup[]): Write[] {
    return [
      { kind: USERS, values: [id, appId] },
      ...this.digestsToStore(appId, lookups).map((digest): Write => ({
        kind: LOOKUPS,
        values: [digest, appId, id, ...this.lookups.generations],
      })),
    ];
  }

  async remove(sql: Sql, { appId, id }: StreamKey): Promise<void> {
    await sql.query('DELETE FROM sessions.users WHERE app_id = $1 AND user_id = $2', [appId, id]);
  }

  async claim(sql: Sql, { appId, id }: StreamKey, lookup: Lookup): Promise<void> {
    const digests = this.lookups.digestsToStore(appId, lookup);
    const inserted = await sql.query(
      `INSERT INTO sessions.user_lookups SELECT unnest($1::text[]), $2, $3
       WHERE keys.require_generations($4, $5) ON CONFLICT DO NOTHING RETURNING 1`,
      [digests, appId, id, ...this.lookups.generations],
    );
    if (inserted.length === digests.length) return;
    const code = lookup.type === 'external_id' ? 'conflict' : 'identifier_already_exists';
    throw new ApiError(code, `A user with this ${lookup.type} already exists.`);
  }

  async release(sql: Sql, appId: string, lookup: Lookup): Promise<void> {
    await sql.query(
      'DELETE FROM sessions.user_lookups WHERE digest = ANY($1) AND keys.require_generations($2, $3)',
      [this.lookups.digestsOf(appId, lookup), ...this.lookups.generations],
    );
  }

  /** Makes the user findable by those of their login's addresses that are no identifiers. */
  async setUnverified(sql: Sql, { appId, id }: StreamKey, given: LoginAddress[]): Promise<void> {
    const unverified = given.filter(({ verified }) => !verified);
    await sql.query(
      `WITH dropped AS (
         DELETE FROM sessions.unverified_addresses
         WHERE app_id = $1 AND user_id = $2 AND digest <> ALL($3::text[])
       )
       INSERT INTO sessions.unverified_addresses SELECT unnest($3::text[]), $1, $2
       WHERE keys.require_generations($4, $5) ON CONFLICT DO NOTHING`,
      [appId, id, this.digestsToStore(appId, unverified), ...this.lookups.generations],
    );
  }

  /** The users who have this id or any of these values, verified or not, in the order of their ids. */
  async search(
    appId: string,
    { userId, lookups }: Search,
    after: string,
    limit: number,
  ): Promise<string[]> {
    const rows = await this.database.query<{ user_id: string }>(
      `SELECT user_id FROM (
         SELECT user_id FROM sessions.user_lookups WHERE digest = ANY($1)
         UNION SELECT user_id FROM sessions.unverified_addresses WHERE digest = ANY($1)
         UNION SELECT user_id FROM sessions.users WHERE app_id = $2 AND user_id = $3
       ) found WHERE user_id > $4 ORDER BY user_id LIMIT $5`,
      [lookups.flatMap((each) => this.lookups.digestsOf(appId, each)), appId, userId, after, limit],
    );
    return rows.map(({ user_id }) => user_id);
  }

  async raiseGeneration(sql: Sql, { appId, id }: StreamKey, by = 1): Promise<void> {
    await sql.query(
      'UPDATE sessions.users SET generation = generation + $3 WHERE app_id = $1 AND user_id = $2',
      [appId, id, by],
    );
  }

  async list(appId: string, after: string, limit: number): Promise<string[]> {
    const rows = await withTable(this.database, userEntryEntity, (users) =>
      users.find({
        where: { app_id: appId, user_id: MoreThan(after) },
        order: { user_id: 'ASC' },
        take: limit,
      }),
    );
    return rows.map(({ user_id }) => user_id);
  }

  /** From the `has_passkey` read model, which may lag. A page can be short and yet not the last. */
  async listByPasskey(
    appId: string,
    hasPasskey: boolean,
    after: string,
    limit: number,
  ): Promise<{ items: string[]; next_cursor: string | null }> {
    const rows = await this.database.query<Examined>(BY_PASSKEY, [
      appId,
      after,
      hasPasskey,
      limit + 1,
    ]);
    const matches = rows.filter(({ is_match }) => is_match).map(({ user_id }) => user_id);
    const page = toPage(matches, limit, (id) => id);
    const stoppedAt = rows.find(({ is_last }) => is_last)?.user_id ?? null;
    return { ...page, next_cursor: page.next_cursor ?? stoppedAt };
  }

  private digestsToStore(appId: string, lookups: Lookup[]): string[] {
    return lookups.flatMap((lookup) => this.lookups.digestsToStore(appId, lookup));
  }
}
