export * from './commit-signal.js';
export * from './event-feed.js';
export * from './event-log.schema.js';
export * from './event-store.js';
export * from './find-events.js';
export * from './log-follower.js';
export * from './recorded-event.js';
export * from './to-cloud-event.js';
