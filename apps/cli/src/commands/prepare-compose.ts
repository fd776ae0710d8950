import { join } from 'node:path';
import { Keyring } from '#libs/keys';
import { type ProcessContext, StartupError } from '#libs/runtime';
import { readEnvironment } from '#libs/settings';
import { SERVICE_NAMES } from '../../../standalone/src/index.js';
import { OWNERS_SECRETS } from '../provision/credentials.js';
import { EnvFiles, writeSecretFile } from '../provision/env-files.js';
import { isNewDatabase } from '../provision/is-new-database.js';
import { provision } from '../provision/provision.js';
import { migrate } from './maintenance.js';
import { openServices } from './operator.js';

/**
 * The one-shot service of `docker-compose.yml`. That file cannot tell a new database from an existing
 * one, so each service reads its secrets from `<folder>/<service>/env`, which is a volume of its own.
 */
export async function prepareCompose(context: ProcessContext, folder: string): Promise<void> {
  const choice = process.env.SEPARATE_ROLES || 'auto';
  if (!['auto', 'true', 'false'].includes(choice)) {
    throw new StartupError('SEPARATE_ROLES must be one of auto, true, false');
  }
  await migrate(context);
  const services = await openServices([], context.cleanup);
  const files = new EnvFiles(join(folder, 'owner'));
  // With credentials, the services stay separated, also if a backup from before then is restored.
  const isConfirmed =
    choice === 'auto' ? (await files.read('sessions')) !== undefined : choice === 'true';
  const separates =
    choice !== 'false' &&
    (isConfirmed || services.get(Keyring).state.isSeparated || (await isNewDatabase(services)));
  if (separates) await provision(services, files, { isConfirmed });

  for (const service of SERVICE_NAMES) {
    const secrets = separates ? { ...(await files.read(service)) } : ownersSecrets();
    await writeEnvFile(join(folder, service), secrets);
  }
  console.log(
    separates
      ? 'Each service has a role and keys of its own.'
      : 'The services share one role and MASTER_KEY. SEPARATE_ROLES=true gives each its own.',
  );
}

function ownersSecrets(): NodeJS.ProcessEnv {
  const env = readEnvironment();
  return Object.fromEntries(OWNERS_SECRETS.map((name) => [name, env[name]]));
}

async function writeEnvFile(folder: string, variables: NodeJS.ProcessEnv): Promise<void> {
  const lines = Object.entries(variables).flatMap(([name, value]) => {
    if (!value) return [];
    // Node's format has no escapes, and takes what is between these two quotes as it is.
    const quote = ["'", '`'].find((each) => !value.includes(each));
    if (!quote) throw new StartupError(`${name} may not contain both ' and \``);
    return `${name}=${quote}${value}${quote}\n`;
  });
  await writeSecretFile(join(folder, 'env'), lines.join(''));
}
