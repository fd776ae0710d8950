import { join } from 'node:path';
import type { INestApplicationContext } from '@nestjs/common';
import { Database, databaseAddress } from '#libs/database';
import { EventFinder } from '#libs/event-store';
import { Keyring, RootKey } from '#libs/keys';
import type { Log } from '#libs/local';
import { createContext, migrateFor } from '#libs/service-host';
import { readEnvironment, Settings } from '#libs/settings';
import { loadServices, SERVICE_NAMES } from '../../../standalone/src/index.js';
import { mayCreateRoles } from '../provision/database-roles.js';
import { EnvFiles } from '../provision/env-files.js';
import { provision } from '../provision/provision.js';

const OWNERS_SECRETS = [
  ...['MASTER_KEY', 'MASTER_KEY_SECONDARY', 'MANAGEMENT_API_KEY', 'MANAGEMENT_API_KEY_SECONDARY'],
  ...['DATABASE_URL', 'DATABASE_DIRECT_URL'],
].flatMap((name) => [name, `${name}_FILE`]);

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
  const withheld = Object.fromEntries(OWNERS_SECRETS.map((name) => [name, '']));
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
  const database = context.get(Database);
  const isInUse = (await context.get(EventFinder).lastSequence()) > 0;
  if (isInUse || (await RootKey.find(database))?.mayHave020) {
    return '`keyloom provision --to DATA_DIR/services` has not been run on this database';
  }
  return (await mayCreateRoles(database)) ? undefined : 'the role of DATABASE_URL lacks CREATEROLE';
}
