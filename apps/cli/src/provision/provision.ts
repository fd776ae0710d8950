import { isDeepStrictEqual } from 'node:util';
import type { INestApplicationContext } from '@nestjs/common';
import { describeRootManagementKeys } from '#libs/access';
import { CONSOLE_APP_ID } from '#libs/contracts';
import { Database, type Sql } from '#libs/database';
import { EventFinder } from '#libs/event-store';
import { Keyring, publicHalfOf } from '#libs/keys';
import { StartupError } from '#libs/runtime';
import { Settings } from '#libs/settings';
import { SERVICE_NAMES, type ServiceName } from '../../../standalone/src/index.js';
import {
  changeKeys,
  outwaitLeases,
  requireChangeableKeys,
  takeKeysTurn,
} from '../root-key/key-changes.js';
import { resealSigningKeys, resealUserKeys } from '../root-key/reseal-keys.js';
import {
  credentialsOf,
  type CredentialStore,
  type Identity,
  identityIn,
  newIdentity,
} from './credentials.js';
import {
  dropRole,
  hasRole,
  lockOut,
  logsIn,
  mayCreateRoles,
  setUpRole,
  unusedRoleName,
} from './database-roles.js';
import { findRoles, grantRights } from './grant-rights.js';
import { NO_MANAGEMENT_KEY } from './refresh-separation.js';

export interface ProvisionOptions {
  /** That no replica of release 0.2.0 remains. */
  isConfirmed: boolean;
  /** The services whose credentials are to stop working at once. */
  replace?: ServiceName[];
}

interface Plan extends Identity {
  service: ServiceName;
  isNew: boolean;
  needsPassword: boolean;
}

/**
 * Gives each service a role and keys, and makes the database match the credentials in `store`.
 * It can be run again at any time. Returns the services that have new credentials.
 */
export async function provision(
  context: INestApplicationContext,
  store: CredentialStore,
  { isConfirmed, replace = [] }: ProvisionOptions,
): Promise<ServiceName[]> {
  await using cleanup = new AsyncDisposableStack();
  await takeKeysTurn(context, cleanup);
  if (!context.get(Keyring).state.isSeparated) await requireChangeableKeys(context, isConfirmed);
  const [database, keyring, settings] = [
    context.get(Database),
    context.get(Keyring),
    context.get(Settings),
  ];
  const plans = await planAll(database, settings, store, replace);
  const retired = await findRetiredRoles(database, plans);
  const isInUse = (await context.get(EventFinder).lastSequence()) > 0;
  const isMoving = isInUse && !keyring.state.isSeparated;

  // The store comes first, so that a run that is cut short loses no secret.
  for (const plan of plans) await store.write(plan.service, credentialsOf(plan, settings));
  for (const plan of plans) if (plan.needsPassword) await setUpRole(database, plan);
  for (const role of retired) await lockOut(database, role);
  await grantRights(database, new Map(plans.map(({ service, role }) => [service, role])));

  const given = describeRootManagementKeys(settings.managementApiKeys, keyring);
  const stored = keyring.state.managementKeys;
  const managementKeys = given.length > 0 ? given : stored;
  await changeKeys(context, { isSeparated: true, managementKeys }, (sql) =>
    storePublicKeys(sql, keyring, plans),
  );
  if (managementKeys.length === 0) console.error(NO_MANAGEMENT_KEY);
  else if (stored.length > 0 && !isDeepStrictEqual(managementKeys, stored)) {
    console.error(
      "The services now accept this process's MANAGEMENT_API_KEY and secondary, and no others.",
    );
  }

  // Running replicas go on sealing in the form of release 0.2.0 until they have heard.
  if (isMoving) await outwaitLeases();
  await resealSigningKeys(database, keyring);
  await resealUserKeys(database, keyring, CONSOLE_APP_ID);

  for (const role of retired) await dropRole(database, role);
  return plans.filter(({ isNew }) => isNew).map(({ service }) => service);
}

/** It changes nothing, so that a refusal leaves everything as it was. */
async function planAll(
  sql: Sql,
  settings: Settings,
  store: CredentialStore,
  replace: ServiceName[],
): Promise<Plan[]> {
  const roles = await findRoles(sql);
  const [here] = await sql.query<{ name: string; owner: string }>(
    'SELECT current_database() AS name, current_user AS owner',
  );
  const plans: Plan[] = [];
  for (const service of SERVICE_NAMES.toSorted()) {
    const kept = replace.includes(service) ? undefined : await store.read(service);
    if (!kept && roles.has(service) && !replace.includes(service)) {
      throw new StartupError(
        `${service} has credentials, but they are not here. Put them back, or make new ones ` +
          `with --replace ${service}, which locks out its running replicas`,
      );
    }
    // Never the old role: whoever is still connected as a role can set its password again.
    const identity = kept
      ? identityIn(kept, service)
      : newIdentity(await unusedRoleName(sql, here?.name ?? '', service));
    const needsPassword = !kept || !(await logsIn(credentialsOf(identity, settings)));
    plans.push({ ...identity, service, isNew: !kept, needsPassword });
  }

  const distinct = new Set([here?.owner, ...plans.map(({ role }) => role)]);
  if (distinct.size <= plans.length) {
    throw new StartupError("each service needs a role of its own, and none may have the owner's");
  }
  if (plans.some(({ needsPassword }) => needsPassword) && !(await mayCreateRoles(sql))) {
    throw new StartupError(
      `the role ${here?.owner} may not create roles; run ALTER ROLE "${here?.owner}" CREATEROLE as an administrator`,
    );
  }
  return plans;
}

async function findRetiredRoles(sql: Sql, plans: Plan[]): Promise<string[]> {
  const retired: string[] = [];
  for (const role of (await findRoles(sql)).values()) {
    if (plans.every((plan) => plan.role !== role) && (await hasRole(sql, role))) retired.push(role);
  }
  return retired;
}

async function storePublicKeys(sql: Sql, keyring: Keyring, plans: Plan[]): Promise<void> {
  await sql.query('DELETE FROM keys.services');
  for (const { service, role, serviceKey } of plans) {
    const sealed = keyring.seal('service key', service, publicHalfOf(serviceKey));
    await sql.query(`INSERT INTO keys.services VALUES ($1, $2, $3, '')`, [service, role, sealed]);
  }
}
