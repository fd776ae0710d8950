import { createRequire } from 'node:module';

interface Connection {
  host: string;
  port: number;
  disconnect: (this: Connection) => Promise<boolean>;
  rejectRequests(error: Error): void;
}

// kafkajs 2.2.4 still accepts a request while it closes a connection, and then stops the timer that
// would end it. Its caller, such as a consumer or the relay, would wait for ever.
const require = createRequire(import.meta.url);
const { prototype } = require('kafkajs/src/network/connection') as { prototype: Connection };
const { KafkaJSConnectionClosedError } = require('kafkajs/src/errors') as {
  KafkaJSConnectionClosedError: new (message: string, broker: Connection) => Error;
};
const { disconnect } = prototype;

prototype.disconnect = async function (): Promise<boolean> {
  const result = await disconnect.call(this);
  this.rejectRequests(new KafkaJSConnectionClosedError('Closed connection', this));
  return result;
};
