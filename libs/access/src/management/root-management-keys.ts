import { type Keyring, type RootManagementKey, secretsMatch, sha256 } from '#libs/keys';
import type { Settings } from '#libs/settings';

/** The hash under which a management key is stored. */
export function digestOfManagementKey(key: string): string {
  return sha256(key).toString('base64url');
}

/** `MANAGEMENT_API_KEY` and its secondary, as `keyloom provision` stores them. */
export function describeRootManagementKeys(keys: string[], keyring: Keyring): RootManagementKey[] {
  return keys.map((key) => ({
    digest: digestOfManagementKey(key),
    id: keyring.nameFor('root key id', key),
  }));
}

/** Whether this is `MANAGEMENT_API_KEY` or its secondary. A process that has neither has their hashes. */
export function isRootManagementKey(given: string, settings: Settings, keyring: Keyring): boolean {
  if (settings.managementApiKeys.length > 0) {
    return settings.managementApiKeys.some((key) => secretsMatch(given, key));
  }
  const digest = digestOfManagementKey(given);
  return keyring.state.managementKeys.some((key) => secretsMatch(digest, key.digest));
}

/** The names by which tokens refer to those keys. Only `sessions` can make them. */
export function rootManagementKeyIds(settings: Settings, keyring: Keyring): string[] {
  const own = describeRootManagementKeys(settings.managementApiKeys, keyring);
  return (own.length > 0 ? own : keyring.state.managementKeys).map(({ id }) => id);
}
