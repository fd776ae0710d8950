export * from './client-network.js';
export * from './rate-limiter.js';
export * from './rate-limits.schema.js';
