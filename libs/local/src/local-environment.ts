import { type Environment, isProduction, requireSecrets } from '#libs/settings';
import { EmbeddedPostgres } from './embedded-postgres.js';
import { keptSecret } from './kept-secrets.js';

export const MANAGEMENT_KEY_FILE = 'management-api-key';

/** Outside production, secrets that are not set are made and kept in `DATA_DIR`. */
export function withKeptSecrets(env: Environment): Environment {
  if (isProduction(env)) {
    requireSecrets(env, 'MANAGEMENT_API_KEY');
    requireSecrets(env, 'MASTER_KEY');
    return env;
  }
  return {
    ...env,
    MANAGEMENT_API_KEY: env.MANAGEMENT_API_KEY ?? keptSecret(env.DATA_DIR, MANAGEMENT_KEY_FILE),
    MASTER_KEY: env.MASTER_KEY ?? keptSecret(env.DATA_DIR, 'master-key'),
  };
}

/** A `MASTER_KEY` that is given may be another installation's, to which no key in `DATA_DIR` belongs. */
export function withCommandSecrets(env: Environment): Environment {
  return isProduction(env) || env.MASTER_KEY ? env : withKeptSecrets(env);
}

/** Starts PostgreSQL in `DATA_DIR`, to be stopped by `cleanup`. */
export async function startPostgres(
  env: Environment,
  cleanup: AsyncDisposableStack,
): Promise<EmbeddedPostgres> {
  const postgres = new EmbeddedPostgres(env.DATA_DIR);
  await postgres.start();
  cleanup.defer(() => postgres.stop());
  return postgres;
}
