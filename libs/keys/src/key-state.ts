/**
 * How long a process may go on with the keys that it last read. A command that changes them waits
 * this long, and then knows that no replica admits a request under the earlier ones.
 */
export const KEY_LEASE_MS = 2000;

/** `MANAGEMENT_API_KEY` or its secondary, in a form that does not give the key away. */
export interface RootManagementKey {
  /** Its SHA-256 hash. */
  digest: string;
  /** Its name in the tokens that it makes. */
  id: string;
}

/** Which root keys are in use. Their generations count from 1, and differ only during a rotation. */
export interface KeyState {
  /** It changes with every change to the keys. */
  revision: string;
  newest: number;
  /** It signs and seals. Nothing that an earlier generation has signed is accepted. */
  active: number;
  /** The oldest generation that a user's lookup is still written under. */
  settled: number;
  /** Whether `keyloom provision` has given each service a role and keys. */
  isSeparated: boolean;
  /** For the services that have no `MANAGEMENT_API_KEY`. */
  managementKeys: RootManagementKey[];
}

/** The columns of `keys.root_keys` that a service may read. */
export const STATE_COLUMNS = [
  ...['id', 'revision', 'newest', 'active', 'settled'],
  ...['is_separated', 'management_keys'],
];

/** Those columns. They are absent from a database that has yet to be migrated. */
export interface StateRow {
  revision?: string;
  newest?: number;
  active?: number;
  settled?: number;
  is_separated?: boolean;
  management_keys?: RootManagementKey[];
}

export function toKeyState(row: StateRow): KeyState {
  const { revision = '', newest = 1, active = 1, settled = 1 } = row;
  const { is_separated: isSeparated = false, management_keys: managementKeys = [] } = row;
  return { revision, newest, active, settled, isSeparated, managementKeys };
}
