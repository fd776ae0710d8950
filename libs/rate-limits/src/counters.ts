import { type Sql, toColumns, withLockTimeout } from '#libs/database';

/** One fixed window: at most `cap` uses in `seconds`. */
export interface Counter {
  key: string;
  cap: number;
  seconds: number;
}

/** The limit that refused a request. */
export interface Refusal {
  full_key: string;
  seconds_left: number;
}

/** Uses to give back to a counter. */
export interface Refund {
  key: string;
  cap: number;
  uses: number;
  /** The counter does not go below this. */
  floor: number;
}

/** Uses that one process has counted by itself. `seconds` is what is left of its window. */
export interface Share {
  key: string;
  uses: number;
  seconds: number;
}

/** A counter's uses on all replicas. */
export interface SharedCount {
  total: number;
  seconds_left: number;
}

const SHARE = withLockTimeout(`
  INSERT INTO rate_limits.counters AS old
  SELECT key, sum(uses), now() + make_interval(secs => max(seconds))
  FROM unnest($1::text[], $2::integer[], $3::float8[]) AS given (key, uses, seconds)
  GROUP BY key ORDER BY key
  ON CONFLICT (key) DO UPDATE SET
    uses = greatest(excluded.uses + CASE WHEN old.expires_at > now() THEN old.uses ELSE 0 END, 0),
    expires_at = CASE WHEN old.expires_at > now() THEN old.expires_at ELSE excluded.expires_at END
  RETURNING key, uses AS total, extract(epoch FROM expires_at - now())::float8 AS seconds_left`);

// Release 0.1.0 also counted the uses that it refused, so a counter may be past its cap.
const REFUND = withLockTimeout(`
  UPDATE rate_limits.counters SET uses = greatest(least(uses, cap) - amount, lowest)
  FROM (SELECT id, min(cap) AS cap, sum(amount) AS amount, min(lowest) AS lowest
        FROM unnest($1::text[], $2::integer[], $3::integer[], $4::integer[])
          AS given (id, cap, amount, lowest) GROUP BY id) refunds
  WHERE key = id AND key = ANY(ARRAY(
    SELECT key FROM rate_limits.counters WHERE key = ANY($1)
    ORDER BY key COLLATE "default" FOR UPDATE))
  RETURNING 1`);

/** For each caller, counts one use on all of its counters, or on none and returns the refusal. */
export async function takeUses(sql: Sql, callers: Counter[][]): Promise<(Refusal | undefined)[]> {
  const wanted = callers.flatMap((counters, caller) =>
    counters.map(({ key, cap, seconds }) => [caller, key, cap, seconds]),
  );
  const rows = await sql.query<Refusal & { refused: number }>(
    'SELECT * FROM rate_limits.take($1, $2, $3, $4)',
    toColumns(wanted, 4),
    'pinned',
  );
  const refusals = new Map(rows.map((row) => [row.refused, row]));
  return callers.map((_, caller) => refusals.get(caller));
}

/** Locks its rows in the same order as `takeUses`. */
export async function refundUses(sql: Sql, refunds: Refund[]): Promise<void> {
  const rows = refunds.map(({ key, cap, uses, floor }) => [key, cap, uses, floor]);
  await sql.query(REFUND, toColumns(rows, 4), 'pinned');
}

/** Returns each counter's new total. It locks its rows in the same order as `takeUses`. */
export async function shareUses(sql: Sql, shares: Share[]): Promise<SharedCount[]> {
  const wanted = shares.map(({ key, uses, seconds }) => [key, uses, seconds]);
  const rows = await sql.query<SharedCount & { key: string }>(
    SHARE,
    toColumns(wanted, 3),
    'pinned',
  );
  const totals = new Map(rows.map((row) => [row.key, row]));
  return shares.map(({ key }) => totals.get(key) as SharedCount);
}
