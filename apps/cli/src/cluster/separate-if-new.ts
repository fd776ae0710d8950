import { join } from 'node:path';
import type { INestApplicationContext } from '@nestjs/common';
import { Database, databaseAddress } from '#libs/database';
import { Keyring } from '#libs/keys';
import type { Log } from '#libs/local';
import { createContext, migrateFor } from '#libs/service-host';
import { readEnvironment, Settings } from '#libs/settings';
import { loadServices, SERVICE_NAMES } from '../../../standalone/src/index.js';
import { OWNERS_SECRETS } from '../provision/credentials.js';
import { mayCreateRoles } from '../provision/database-roles.js';
import { EnvFiles } from '../provision/env-files.js';
import { isNewDatabase } from '../provision/is-new-database.js';
import { provision } from '../provision/provision.js';

/**
 * Gives the services of a new database roles of their own, and keeps their credentials in `dataDir`.
 * Returns the variables that take the place of the owner's, by service, or none if they share one role.
 */
export async function separateIfNew(
  variables: NodeJS.ProcessEnv,
  dataDir: string,
  log: Log,
): Promise<Map<string, NodeJS.ProcessEnv>> {
  await using cleanup = new AsyncDisposableStack();
  const settings = new Settings({ ...readEnvironment(variables), FIDO_MDS_SOURCE: undefined });
  await migrateFor(databaseAddress(settings.databaseUrl, settings.env), await loadServices());
  const context = await createContext([], settings, cleanup);
  const files = new EnvFiles(join(dataDir, 'services'));
  const obstacle = await findObstacle(context, files);
  if (obstacle) {
    log('keyloom', `the services share one role and MASTER_KEY, because ${obstacle}`);
    return new Map();
  }

  await provision(context, files, { isConfirmed: false });
  const names = OWNERS_SECRETS.flatMap((name) => [name, `${name}_FILE`]);
  const withheld = Object.fromEntries(names.map((name) => [name, '']));
  const credentials = new Map<string, NodeJS.ProcessEnv>();
  for (const name of SERVICE_NAMES)
    credentials.set(name, { ...withheld, ...(await files.read(name)) });
  return credentials;
}

async function findObstacle(
  context: INestApplicationContext,
  files: EnvFiles,
): Promise<string | undefined> {
  if (context.get(Keyring).state.isSeparated) {
    return (await files.read('sessions'))
      ? undefined
      : 'their credentials are not in DATA_DIR/services';
  }
  if (!(await isNewDatabase(context))) {
    return '`keyloom provision --to DATA_DIR/services` has not been run on this database';
  }
  return (await mayCreateRoles(context.get(Database)))
    ? undefined
    : 'the role of DATABASE_URL lacks CREATEROLE';
}
