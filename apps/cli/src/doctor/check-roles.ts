import { digestOfManagementKey } from '#libs/access';
import { isMissingTable, type Sql } from '#libs/database';
import { RootKey } from '#libs/keys';
import type { ServiceDefinition } from '#libs/service-host';
import type { Environment } from '#libs/settings';
import { loadServices } from '../../../standalone/src/index.js';
import { actualRightsOf } from '../provision/actual-rights.js';
import { findRoles, findTables, schemaNames, type Table } from '../provision/grant-rights.js';
import { describe, rightsOf } from '../provision/rights.js';
import { guardsFor, type Roles } from '../provision/row-guards.js';
import { connectGently } from './check-database.js';
import { fail, type Finding, type Installation, nameAFew, ok, warn } from './finding.js';

const REMEDY = 'run `keyloom provision`';

/** Whether the services share one role, and if not, whether each has its own rights and no more. */
export async function* checkRoles(installation: Installation): AsyncGenerator<Finding> {
  const { env, databaseUrl, cleanup } = installation;
  if (!databaseUrl) return;
  const database = connectGently(databaseUrl, cleanup);
  // The lines about PostgreSQL have said why it cannot be read.
  const roles = await findRoles(database).catch((error: unknown) =>
    isMissingTable(error) ? (new Map() as Roles) : undefined,
  );
  if (!roles) return;
  if (roles.size === 0) {
    yield ok(
      'roles',
      'shared: every service has one role and MASTER_KEY; `keyloom provision` separates them',
    );
    return;
  }

  yield ok('roles', 'separate: each service has been given a role and keys of its own');
  yield* checkInUse(database, roles);
  if (!env.SERVICE_KEY) yield* checkManagementKeys(database, env);
  const tables = await findTables(database);
  for (const service of await loadServices()) {
    yield* checkRole(database, service, roles.get(service.name) ?? '', tables);
  }
  const unguarded = guardsFor(roles)
    .filter(({ table, body }) => tables.find(({ name }) => name === table)?.guard !== body)
    .map(({ table }) => table);
  yield unguarded.length === 0
    ? ok('row guards', 'each service can write only its own rows')
    : fail('row guards', `missing, switched off or outdated on ${nameAFew(unguarded)}; ${REMEDY}`);
}

async function* checkRole(
  sql: Sql,
  service: ServiceDefinition,
  role: string,
  tables: Table[],
): AsyncGenerator<Finding> {
  const subject = `role of ${service.name}`;
  const actual = await actualRightsOf(sql, role, await schemaNames());
  if (!actual) {
    yield fail(subject, `the server has no role ${role}; ${REMEDY}`);
    return;
  }

  const names = tables.map(({ name }) => name);
  const wanted = rightsOf(service, names);
  // A right to a whole table covers its columns.
  const missing = wanted
    .filter((right) => !actual.includes(describe({ ...right, column: undefined })))
    .map(describe)
    .filter((right) => !actual.includes(right));
  const extra = actual.filter((right) => !wanted.map(describe).includes(right));
  if (missing.length > 0) yield fail(subject, `${role} lacks ${nameAFew(missing)}; ${REMEDY}`);
  if (extra.length > 0) {
    yield fail(
      subject,
      `${role} has ${nameAFew(extra)}, which is too wide; revoke that, also from PUBLIC`,
    );
  }
  if (missing.length + extra.length === 0)
    yield ok(subject, `${role} has its rights, and no others`);
}

/** A role protects nothing while its service still connects as the owner. */
async function* checkInUse(sql: Sql, roles: Roles): AsyncGenerator<Finding> {
  // Not the view `pg_stat_activity`, which a hardened server may have closed to this role.
  const connected = await sql.query<{ rolname: string }>(
    'SELECT DISTINCT rolname FROM pg_stat_get_activity(NULL) JOIN pg_roles ON oid = usesysid',
  );
  const idle = [...roles].filter(([, role]) => !connected.some(({ rolname }) => rolname === role));
  if (idle.length === 0) return;
  const names = idle.map(([service]) => service).join(', ');
  yield warn(
    'roles in use',
    `none of ${names} is connected with its own role; start each with its own credentials`,
  );
}

async function* checkManagementKeys(sql: Sql, env: Environment): AsyncGenerator<Finding> {
  const given = [env.MANAGEMENT_API_KEY, env.MANAGEMENT_API_KEY_SECONDARY].flatMap((key) =>
    key ? digestOfManagementKey(key) : [],
  );
  const stored = (await RootKey.find(sql))?.state.managementKeys.map(({ digest }) => digest) ?? [];
  if (given.length === 0 || given.sort().join() === stored.sort().join()) return;
  yield fail(
    'MANAGEMENT_API_KEY',
    `the services accept other keys than this process has; ${REMEDY} with the current ones`,
  );
}
