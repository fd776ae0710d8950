import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { INestApplicationContext } from '@nestjs/common';
import { Database, databaseAddress, sqlOn } from '#libs/database';
import { takeArchiveTurn } from '#libs/event-store';
import { EmbeddedPostgres, startPostgres, withCommandSecrets } from '#libs/local';
import { StartupError } from '#libs/runtime';
import { createContext, migrateFor, type ServiceDefinition } from '#libs/service-host';
import { type Environment, readEnvironment, Settings } from '#libs/settings';
import { logger } from '#libs/telemetry';
import { loadServices } from '../../../standalone/src/index.js';

const REPORT_EVERY_MS = 1000;

/** `DATABASE_URL`, or the embedded server in `DATA_DIR`, which is started if it is not running. */
export async function findDatabaseUrl(
  env: Environment,
  cleanup: AsyncDisposableStack,
): Promise<string> {
  if (env.DATABASE_URL) return env.DATABASE_URL;
  if (!existsSync(join(env.DATA_DIR, 'postgres'))) {
    throw new StartupError(`there is no database in ${env.DATA_DIR}; set DATABASE_URL or DATA_DIR`);
  }
  const running = await new EmbeddedPostgres(env.DATA_DIR).findRunning();
  return running ?? (await startPostgres(env, cleanup)).url;
}

export async function openDatabase(
  env: Environment,
  cleanup: AsyncDisposableStack,
): Promise<Database> {
  requireOwner(env);
  const address = databaseAddress(await findDatabaseUrl(env, cleanup), env);
  await migrateFor(address, await loadServices());
  return cleanup.adopt(new Database(address, env.DATABASE_POOL_SIZE), (database) =>
    database.close(),
  );
}

/** For a command that replays events which an archive might drop. */
export async function holdOffArchives(
  database: Database,
  cleanup: AsyncDisposableStack,
): Promise<void> {
  const client = cleanup.adopt(await database.connectAlone(), (open) => open.end());
  await takeArchiveTurn(sqlOn(client), 'replay', () =>
    console.error('Waiting for an archive to end.'),
  );
}

/** Prints to standard error, at most once a second. */
export function progressPrinter(): (line: string) => void {
  let printedAt = 0;
  return (line) => {
    if (Date.now() - printedAt < REPORT_EVERY_MS) return;
    printedAt = Date.now();
    console.error(line);
  };
}

export function feedProgress(): (position: number, head: number) => void {
  const print = progressPrinter();
  return (position, head) =>
    print(`${position} of ${head} events (${Math.floor((100 * position) / head)}%)`);
}

/** The services' own logic, without their HTTP routes or consumers. */
export async function openServices(
  services: ServiceDefinition[],
  cleanup: AsyncDisposableStack,
): Promise<INestApplicationContext> {
  // Their log must not mix with the command's output.
  logger.level = 'silent';
  return createContext(services, await operatorSettings(cleanup), cleanup);
}

/** Migrates every schema, but opens only `services`: the others have workers, which would send webhooks. */
export async function openWholeDatabase(
  services: ServiceDefinition[],
  cleanup: AsyncDisposableStack,
): Promise<INestApplicationContext> {
  const context = await openServices(services, cleanup);
  const { databaseUrl, env } = context.get(Settings);
  await migrateFor(databaseAddress(databaseUrl, env), await loadServices());
  return context;
}

export async function operatorSettings(cleanup: AsyncDisposableStack): Promise<Settings> {
  const env = { ...readEnvironment(), FIDO_MDS_SOURCE: undefined };
  requireOwner(env);
  const DATABASE_URL = await findDatabaseUrl(env, cleanup);
  return new Settings({ ...withCommandSecrets(env), DATABASE_URL }, { isCommand: true });
}

export function requireOwner({ SERVICE_KEY }: Environment): void {
  if (!SERVICE_KEY) return;
  throw new StartupError(
    "this command needs the owner's DATABASE_URL and MASTER_KEY, not a service's; unset SERVICE_KEY",
  );
}
