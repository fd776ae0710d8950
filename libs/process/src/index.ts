export * from './alarm.js';
export * from './backoff.js';
export * from './logger.js';
export * from './periodic-job.js';
export * from './ports.js';
export * from './read-environment.js';
export * from './settings.js';
export * from './startup-error.js';
