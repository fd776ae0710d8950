import { readServiceKeys } from '#libs/keys';
import { findRoles } from '../provision/grant-rights.js';
import { connectGently } from './check-database.js';
import { fail, type Finding, type Installation, ok } from './finding.js';

/** In a service's own environment: whether its key and its role belong together. */
export async function* checkServiceKey(installation: Installation): AsyncGenerator<Finding> {
  const { env, databaseUrl, cleanup } = installation;
  if (!env.SERVICE_KEY || !databaseUrl) return;
  const database = connectGently(databaseUrl, cleanup);
  const memberships = await database.query<{ rolname: string }>(
    `SELECT rolname FROM pg_roles WHERE pg_has_role(oid, 'USAGE')`,
  );
  const services = [...(await findRoles(database))]
    .filter(([, role]) => memberships.some(({ rolname }) => rolname === role))
    .map(([service]) => service);
  const [service] = services;
  if (!service || services.length > 1) {
    yield fail(
      'SERVICE_KEY',
      "the role of DATABASE_URL is not one service's; use both values of its file",
    );
    return;
  }
  await readServiceKeys(database, service, env.SERVICE_KEY);
  yield ok('SERVICE_KEY', `it opens the keys of ${service}`);
}
