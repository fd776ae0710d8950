import type { INestApplicationContext } from '@nestjs/common';
import { describeRootManagementKeys } from '#libs/access';
import { Database } from '#libs/database';
import { Keyring } from '#libs/keys';
import { Settings } from '#libs/settings';
import { changeKeys } from '../root-key/key-changes.js';
import { findRoles, grantRights } from './grant-rights.js';

/**
 * For a restored database, if it has separate roles. A dump may lack their rights, and its hash of
 * `MANAGEMENT_API_KEY` may be of a key that has been replaced since, so that hash never stays.
 */
export async function refreshSeparation(context: INestApplicationContext): Promise<void> {
  const [database, keyring] = [context.get(Database), context.get(Keyring)];
  if (!keyring.state.isSeparated) return;
  await grantRights(database, await findRoles(database));
  const { managementApiKeys } = context.get(Settings);
  const managementKeys = describeRootManagementKeys(managementApiKeys, keyring);
  await changeKeys(context, { managementKeys });
  if (managementKeys.length === 0) console.error(NO_MANAGEMENT_KEY);
}

export const NO_MANAGEMENT_KEY =
  'The services have no hash of MANAGEMENT_API_KEY, and refuse that key. Set it, and run `keyloom provision`.';
