export * from './consumer.js';
export * from './dead-letters.js';
export * from './kafka/kafka-cluster.js';
export * from './kafka/kafka-transport.js';
export * from './kafka/publisher.js';
export * from './kafka/relay.js';
export * from './log-transport.js';
export * from './messaging.schema.js';
