import type { Database } from './database.js';
import { sqlOn } from './statement.js';
import { takeTurn } from './take-turn.js';

const LONGEST_BUILD_MS = 7 * 86_400_000;

/** An index that is built on a table in use. All of it is SQL, and none may come from a user. */
export interface LateIndex {
  schema: string;
  name: string;
  /** What follows `ON` in `CREATE INDEX`. */
  on: string;
  /** An index of the same schema that this one makes unnecessary. */
  replaces?: string;
}

/** Builds an index without blocking writes, unless it exists. It can be cut short and run again. */
export async function buildIndex(database: Database, index: LateIndex): Promise<void> {
  const { schema, name, on, replaces } = index;
  const client = await database.connectAlone();
  // The client has a deadline of its own, and these wait for every older transaction.
  const patiently = (text: string): Promise<unknown> => {
    const query = { text, query_timeout: LONGEST_BUILD_MS };
    return client.query(query);
  };
  try {
    await client.query(`SET statement_timeout = 0`);
    // An index that another process is building looks just like one whose build was interrupted.
    await takeTurn(sqlOn(client), 'keyloom.indexes');
    const [found] = await sqlOn(client).query<{ indisvalid: boolean }>(
      'SELECT indisvalid FROM pg_index WHERE indexrelid = to_regclass($1)',
      [`${schema}.${name}`],
    );
    // A build that was interrupted leaves an index that is never used.
    if (found && !found.indisvalid) await patiently(`DROP INDEX CONCURRENTLY ${schema}.${name}`);
    if (!found?.indisvalid) await patiently(`CREATE INDEX CONCURRENTLY ${name} ON ${on}`);
    if (replaces) await patiently(`DROP INDEX CONCURRENTLY IF EXISTS ${schema}.${replaces}`);
  } finally {
    await client.end();
  }
}
