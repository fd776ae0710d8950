export * from './alarm.js';
export * from './backoff.js';
export * from './batcher.js';
export * from './periodic-job.js';
export * from './queue-worker.js';
export * from './retry-after.js';
export * from './retry-contended.js';
export * from './retry-delay.js';
