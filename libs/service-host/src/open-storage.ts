import { managementSchema } from '#libs/access';
import {
  AwaitsOwner,
  cannotUse,
  checkAddress,
  Database,
  type DatabaseAddress,
  databaseAddress,
  findOutdated,
  migrate,
  Refused,
  type Schema,
} from '#libs/database';
import { eventLogSchema } from '#libs/event-store';
import { Keyring, keysSchema } from '#libs/keys';
import { messagingSchema } from '#libs/messaging';
import { rateLimitsSchema } from '#libs/rate-limits';
import { StartupError } from '#libs/runtime';
import { Settings } from '#libs/settings';
import type { ServiceDefinition } from './service-definition.js';

const SHARED_SCHEMAS = [
  eventLogSchema,
  keysSchema,
  messagingSchema,
  rateLimitsSchema,
  managementSchema,
];

export interface Storage {
  database: Database;
  keyring: Keyring;
}

/** The shared schemas, and those of `services`. */
export function schemasOf(services: ServiceDefinition[]): Schema[] {
  return [...SHARED_SCHEMAS, ...services.flatMap(({ schema }) => schema ?? [])];
}

/** Checks the address, and migrates the schemas of `services`. */
export async function migrateFor(
  address: DatabaseAddress,
  services: ServiceDefinition[],
): Promise<void> {
  await checkAddress(address);
  const setting = address.directUrl === address.url ? 'DATABASE_URL' : 'DATABASE_DIRECT_URL';
  await migrate(address, schemasOf(services)).catch(cannotUse(setting));
}

/** Connects and opens the keys. The owner migrates first, and a service with a role of its own cannot. */
export async function openStorage(
  settings: Settings,
  services: ServiceDefinition[],
): Promise<Storage> {
  const { DATABASE_POOL_SIZE, SERVICE_KEY } = settings.env;
  const address = databaseAddress(settings.databaseUrl, settings.env);
  await (SERVICE_KEY ? checkAddress(address) : migrateFor(address, services));
  const database = new Database(address, DATABASE_POOL_SIZE);
  try {
    const keyring = SERVICE_KEY
      ? await openAsService(database, services, SERVICE_KEY)
      : await Keyring.open(database, settings.masterKeys);
    return { database, keyring };
  } catch (error) {
    await database.close();
    throw error;
  }
}

async function openAsService(
  database: Database,
  services: ServiceDefinition[],
  serviceKey: string,
): Promise<Keyring> {
  const [service, ...others] = services;
  if (!service || others.length > 0) {
    throw new StartupError(
      "SERVICE_KEY is for `keyloom serve` alone; unset it, and use the owner's DATABASE_URL and MASTER_KEY",
    );
  }
  const outdated = await findOutdated(database, schemasOf(services)).catch((error: unknown) => {
    if (!(error instanceof Refused)) throw error;
    throw new StartupError(
      `the role of DATABASE_URL lacks the rights of ${service.name} (${error.message}); use that service's own credentials, or run \`keyloom provision\``,
    );
  });
  if (outdated.length > 0) {
    const names = outdated.map(({ name }) => name).join(', ');
    throw new AwaitsOwner(
      `migrations are pending in ${names}; run \`keyloom migrate\` as the owner`,
    );
  }
  return Keyring.openForService(database, service.name, serviceKey);
}
