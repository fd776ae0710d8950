export * from './user-cipher.js';
export * from './user-lookups.js';
export * from './vault.js';
