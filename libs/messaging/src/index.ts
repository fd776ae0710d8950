export * from './consumer.js';
export * from './dead-letters.js';
export * from './log-transport.js';
export * from './messaging.schema.js';
