import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { EmbeddedPostgres } from '#libs/local';
import type { ProcessContext } from '#libs/runtime';
import { type Environment, readEnvironment, SECRET_SETTINGS } from '#libs/settings';
import { logger, messageOf } from '#libs/telemetry';
import { checkDatabase } from './check-database.js';
import { checkKafka } from './check-kafka.js';
import { checkMasterKey } from './check-master-key.js';
import { checkProxy } from './check-proxy.js';
import { checkRoles } from './check-roles.js';
import { checkServiceKey } from './check-service-key.js';
import { checkRestore } from './check-restore.js';
import { checkSettings } from './check-settings.js';
import { type Check, fail, type Finding } from './finding.js';
import { hideSecrets } from './hide-secrets.js';

const CHECKS: Record<string, Check> = {
  settings: checkSettings,
  proxy: checkProxy,
  PostgreSQL: checkDatabase,
  roles: checkRoles,
  MASTER_KEY: checkMasterKey,
  SERVICE_KEY: checkServiceKey,
  restore: checkRestore,
  kafka: checkKafka,
};

/** Prints one line for each check, and sets the exit code to 1 if any fails. */
export async function doctor({ cleanup }: ProcessContext): Promise<void> {
  logger.level = 'silent';
  let env: Environment;
  try {
    env = readEnvironment();
  } catch (error) {
    for (const problem of messageOf(error).split('; ')) print(fail('settings', problem));
    return;
  }
  // A secret from a file is not in `process.env`.
  const secrets = Object.fromEntries(SECRET_SETTINGS.map((name) => [name, env[name]]));
  for await (const finding of examine(env, cleanup)) {
    print({ ...finding, message: hideSecrets(finding.message, secrets) });
  }
}

function print({ status, subject, message }: Finding): void {
  const line = hideSecrets(message, process.env).replace(/\s+/g, ' ');
  console.log(`${status.toUpperCase().padEnd(4)}  ${subject}: ${line}`);
  if (status === 'fail') process.exitCode = 1;
}

async function* examine(env: Environment, cleanup: AsyncDisposableStack): AsyncGenerator<Finding> {
  const databaseUrl = env.DATABASE_URL ?? (await findEmbeddedServer(env));
  for (const [subject, check] of Object.entries(CHECKS)) {
    try {
      yield* check({ env, databaseUrl, cleanup });
    } catch (error) {
      yield fail(subject, messageOf(error));
    }
  }
}

async function findEmbeddedServer({ DATA_DIR }: Environment): Promise<string | undefined> {
  // Without this test, looking would make the folder and a password in it.
  if (!existsSync(join(DATA_DIR, 'postgres'))) return undefined;
  return new EmbeddedPostgres(DATA_DIR).findRunning();
}
