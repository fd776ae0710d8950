export * from './delivery.js';
export * from './delivery.module.js';
export * from './outgoing.js';
export * from './recipient-rejected.js';
