export * from './finished-login.js';
export * from './notice-links.js';
export * from './passkey-voucher.js';
export * from './spent-tokens.js';
export * from './tokens.js';
