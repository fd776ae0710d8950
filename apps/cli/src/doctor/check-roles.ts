import { isMissingTable, type Sql } from '#libs/database';
import type { ServiceDefinition } from '#libs/service-host';
import { loadServices } from '../../../standalone/src/index.js';
import { actualRightsOf } from '../provision/actual-rights.js';
import { findRoles, findTables, schemaNames, type Table } from '../provision/grant-rights.js';
import { describe, rightsOf } from '../provision/rights.js';
import { guardsFor, type Roles } from '../provision/row-guards.js';
import { connectGently } from './check-database.js';
import { fail, type Finding, type Installation, nameAFew, ok } from './finding.js';

const REMEDY = 'run `keyloom provision`';

/** Whether the services share one role, and if not, whether each has its own rights and no more. */
export async function* checkRoles(installation: Installation): AsyncGenerator<Finding> {
  const { databaseUrl, cleanup } = installation;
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

  yield ok('roles', 'separate: each service has a role and keys of its own');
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
