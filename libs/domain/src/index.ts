export * from './choose-entry.js';
export * from './login-subject.js';
export * from './passkey-age.js';
export * from './passkey-challenge.js';
export * from './premises.js';
export * from './protection.js';
export * from './self-recovery.js';
export * from './step-up-entry.js';
