export * from './embedded-postgres.js';
export * from './kept-secrets.js';
export * from './local-environment.js';
export * from './local-gateway.js';
export * from './local-kafka.js';
export * from './supervised.js';
export * from './tethered-process.js';
export * from './wait-until.js';
