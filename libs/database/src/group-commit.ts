import { Batcher } from '#libs/scheduling';
import { violates } from './database-errors.js';
import type { Sql } from './statement.js';
import { SET_LOCK_TIMEOUT } from './lock-timeout.js';
import { toColumns } from './to-columns.js';

/**
 * Every kind of write, in the order in which a commit runs them. All commits take their locks in
 * this one order, and so cannot deadlock. Replicas of 0.2.0 use it too, so add to it and move nothing.
 */
const WRITE_ORDER = [
  // First, so that a command that has lost a race is decided again, and not refused by a later row.
  'events',
  'fences',
  'refresh_ends',
  'refresh_starts',
  'snapshots',
  'spent_tokens',
  'used_codes',
  // One commit can remove a passkey and register the same credential id again.
  'credential_owners_deleted',
  'former_owners',
  'credential_owners_added',
  // A lookup refers to its user's entry.
  'user_entries',
  'user_lookups',
  'user_keys',
  'unanswered_challenges',
] as const;

/** A kind of write that many rows can share. */
export interface WriteKind {
  name: (typeof WRITE_ORDER)[number];
  /** As in a table definition: `id text, version integer`. */
  columns: string;
  /** Reads its rows from `given`, and returns rows, such as with `RETURNING`. */
  statement: string;
  /** A second statement, which can read the first one's result by the kind's name. */
  then?: string;
  /** The error to throw if a row exists already, by the name of the unique constraint. */
  duplicate?: { constraint: string; error: () => Error };
}

/** One row. Its first value orders it, so that concurrent commits take their locks in one order. */
export interface Write {
  kind: WriteKind;
  values: [string, ...unknown[]];
}

const statements = new Map<string, string>();

function compare(a: string, b: string): number {
  return a < b ? -1 : Number(a > b);
}

function statementFor(kinds: WriteKind[], hasLockTimeout: boolean): string {
  let parameters = 0;
  const parts = kinds.flatMap(({ name, columns, statement, then }) => {
    const pairs = columns.split(',').map((column) => column.trim().split(' '));
    const arrays = pairs.map(([, type]) => `$${++parameters}::${type}[]`);
    const given = `SELECT * FROM unnest(${arrays.join()}) AS given (${pairs.map(([column]) => column).join()})`;
    return [
      `${name} AS (WITH given AS (${given}) ${statement})`,
      ...(then ? [`after_${name} AS (${then})`] : []),
    ];
  });
  const timeout = hasLockTimeout ? `${SET_LOCK_TIMEOUT},` : '';
  // Reading each result in turn is what makes PostgreSQL run them in this order.
  return `WITH ${parts.join()} SELECT ${timeout} ${kinds.map(({ name }) => `(SELECT count(*) FROM ${name})`).join()}`;
}

/** All of the writes in one statement, and so all or nothing. */
export async function writeAll(sql: Sql, writes: Write[], hasLockTimeout = false): Promise<void> {
  const byKind = Map.groupBy(writes, ({ kind }) => kind);
  const kinds = [...byKind.keys()].sort(
    (a, b) => WRITE_ORDER.indexOf(a.name) - WRITE_ORDER.indexOf(b.name),
  );
  const combination = [hasLockTimeout, ...kinds.map(({ name }) => name)].join();
  const text = statements.get(combination) ?? statementFor(kinds, hasLockTimeout);
  statements.set(combination, text);
  const columns = kinds.flatMap((kind) => {
    const rows = (byKind.get(kind) ?? [])
      .map(({ values }) => values)
      .sort((a, b) => compare(a[0], b[0]));
    return toColumns(rows, rows[0]?.length ?? 0);
  });
  try {
    await sql.query(text, columns, 'pinned');
  } catch (error) {
    const refused = kinds.find(
      ({ duplicate }) => duplicate && violates(error, duplicate.constraint),
    );
    throw refused?.duplicate?.error() ?? error;
  }
}

/**
 * Lets requests that finish together share one durable commit. Each is answered only after it, and
 * if one of them is refused, the others are committed without it.
 */
export function groupCommit(sql: Sql): (writes: Write[]) => Promise<void> {
  const batcher = new Batcher<Write[], void>((groups) =>
    writeAll(sql, groups.flat(), true).then(() => []),
  );
  return (writes) => batcher.add(writes);
}
