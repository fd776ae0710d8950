export * from './app-keys.js';
export type * from './key-names.js';
export { KEY_LEASE_MS, type KeyState, type RootManagementKey, STATE_COLUMNS } from './key-state.js';
export * from './keyring.js';
export * from './keys.schema.js';
export * from './root-key.js';
export * from './seal.js';
export * from './service-key.js';
