import type { Database, Sql } from '#libs/database';
import { schemasOf } from '#libs/service-host';
import { loadServices } from '../../../standalone/src/index.js';
import { transactGently } from '../root-key/commit-gently.js';
import { hasRole } from './database-roles.js';
import { describe, rightsOf } from './rights.js';
import { GUARD_TRIGGER, guardStatements, type Roles } from './row-guards.js';

/** A table of Keyloom's, and the source of its guard if it has one that is switched on. */
export interface Table {
  name: string;
  guard: string | null;
}

export async function schemaNames(): Promise<string[]> {
  return schemasOf(await loadServices()).map(({ name }) => name);
}

export async function findTables(sql: Sql): Promise<Table[]> {
  return sql.query<Table>(
    `SELECT nspname || '.' || relname AS name,
       (SELECT prosrc FROM pg_trigger JOIN pg_proc ON pg_proc.oid = tgfoid
        WHERE tgrelid = pg_class.oid AND tgname = $2 AND tgenabled = 'O') AS guard
     FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace
     WHERE nspname = ANY($1) AND relkind IN ('r', 'p') ORDER BY 1`,
    [await schemaNames(), GUARD_TRIGGER],
  );
}

/** Empty unless the database has been provisioned. */
export async function findRoles(sql: Sql): Promise<Roles> {
  const rows = await sql.query<{ service: string; role: string }>(
    'SELECT service, role FROM keys.services ORDER BY service COLLATE "C"',
  );
  return new Map(rows.map(({ service, role }) => [service, role]));
}

/**
 * Gives each role exactly its service's rights, in one commit, so that no request sees a gap. It
 * passes over a role that the server lacks, as after a restore on another server.
 */
export async function grantRights(database: Database, roles: Roles): Promise<void> {
  const [services, schemas] = [await loadServices(), (await schemaNames()).join()];
  const tables = await findTables(database);
  const names = tables.map(({ name }) => name);
  const grants: string[] = [];
  // A role that a service no longer uses keeps nothing.
  for (const role of new Set([...(await findRoles(database)).values(), ...roles.values()])) {
    if (!(await hasRole(database, role))) continue;
    const service = services.find(({ name }) => roles.get(name) === role);
    const rights = service ? rightsOf(service, names) : [];
    grants.push(
      `REVOKE ALL ON ALL TABLES IN SCHEMA ${schemas} FROM "${role}"`,
      `REVOKE ALL ON SCHEMA ${schemas} FROM "${role}"`,
      ...rights.map((right) => `GRANT ${describe(right)} TO "${role}"`),
    );
  }
  const isUnguarded = (table: string): boolean =>
    tables.some(({ name, guard }) => name === table && guard === null);

  await transactGently(database, async (sql) => {
    // Two commands take turns by this lock, which no service can take and no request waits for.
    await sql.query('LOCK TABLE keys.root_keys IN SHARE UPDATE EXCLUSIVE MODE');
    // The guards come last, because a new one locks its table until the commit.
    for (const statement of [...grants, ...guardStatements(roles, isUnguarded)]) {
      await sql.query(statement);
    }
  });
}
