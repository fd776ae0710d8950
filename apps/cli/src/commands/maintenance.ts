import {
  cannotUse,
  checkAddress,
  Database,
  type DatabaseAddress,
  databaseAddress,
  waitForDatabase,
} from '#libs/database';
import { RootKey } from '#libs/keys';
import { type ProcessContext, StartupError } from '#libs/runtime';
import { migrateFor } from '#libs/service-host';
import { type Environment, readEnvironment } from '#libs/settings';
import { loadServices } from '../../../standalone/src/index.js';
import { findRoles, grantRights } from '../provision/grant-rights.js';
import { changeKeys } from '../root-key/key-changes.js';
import { findDatabaseUrl, openServices, operatorSettings, requireOwner } from './operator.js';

// The chart's Job makes three attempts within Helm's five minutes.
const MIGRATE_WAITS_MS = 60_000;

export async function migrate({ cleanup }: ProcessContext): Promise<void> {
  const env = readEnvironment();
  requireOwner(env);
  const address = databaseAddress(await findDatabaseUrl(env, cleanup), env);
  const services = await loadServices();
  await waitForDatabase(
    async () => {
      await requireFittingKey(address, env);
      await migrateFor(address, services);
    },
    { limitMs: MIGRATE_WAITS_MS },
  );
  await updateSeparateRoles(address, env, cleanup);
  console.log('The database is up to date.');
}

/** A new release may have given a service another table, type of event or key. */
async function updateSeparateRoles(
  address: DatabaseAddress,
  env: Environment,
  cleanup: AsyncDisposableStack,
): Promise<void> {
  const database = cleanup.adopt(new Database(address, 1), (open) => open.close());
  const roles = await findRoles(database);
  if (roles.size === 0) return;
  await grantRights(database, roles);
  if (env.MASTER_KEY) await changeKeys(await openServices([], cleanup), {});
}

/** Stops an upgrade whose new pods could not start, before it has changed anything. */
async function requireFittingKey(address: DatabaseAddress, env: Environment): Promise<void> {
  const { MASTER_KEY, MASTER_KEY_SECONDARY } = env;
  if (!MASTER_KEY) return;
  // The address has not been checked yet, and this mode is safe behind any pooler.
  const database = new Database({ ...address, poolMode: 'transaction' }, 1);
  const root = await RootKey.find(database)
    .catch(cannotUse('DATABASE_URL'))
    .finally(() => database.close());
  root?.open(MASTER_KEY_SECONDARY ? [MASTER_KEY, MASTER_KEY_SECONDARY] : [MASTER_KEY]);
}

export async function rotateMasterKey({ cleanup }: ProcessContext): Promise<void> {
  const { masterKeys, databaseUrl, env } = await operatorSettings(cleanup);
  const [next, previous] = masterKeys;
  if (!previous) throw notRotated('MASTER_KEY_SECONDARY is not set');
  if (previous === next) throw notRotated('MASTER_KEY and MASTER_KEY_SECONDARY are the same key');

  const address = databaseAddress(databaseUrl, env);
  await checkAddress(address);
  const database = cleanup.adopt(new Database(address, 1), (open) => open.close());
  const root = await RootKey.find(database);
  if (!root) throw notRotated('this database has no root key yet');
  if (root.isUnder(next))
    throw notRotated("the root key is already under this process's MASTER_KEY");
  if (!root.isUnder(previous)) {
    throw notRotated('neither MASTER_KEY nor MASTER_KEY_SECONDARY opens the root key');
  }
  if (!(await root.move(database, previous, next))) {
    throw notRotated('another process has just changed the root key');
  }
  console.log(
    'Moved the root key from MASTER_KEY_SECONDARY to MASTER_KEY. Only MASTER_KEY opens the database now.\n' +
      'Remove MASTER_KEY_SECONDARY from the settings, but store that key as long as you keep earlier backups.',
  );
}

function notRotated(reason: string): StartupError {
  return new StartupError(
    `nothing was rotated: ${reason}. This process may have older settings than the Secret, ` +
      'since a running pod keeps its variables. Keep every key, and check with `keyloom doctor` in a new pod.',
  );
}
