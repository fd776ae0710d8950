import { once } from 'node:events';
import { createRequire } from 'node:module';
import { createServer } from 'node:net';
import { expect, test } from '@jest/globals';
import { Kafka, logLevel } from 'kafkajs';
import { eventually } from '#test/waiting';
import { socketFactory } from './broker-address.js';
// It installs the correction, as it does for the services.
import './kafka-cluster.js';

const require = createRequire(import.meta.url);
const Connection = require('kafkajs/src/network/connection');
const { ApiVersions } = require('kafkajs/src/protocol/requests').requests;

test('a request that crosses the closing of its connection fails, and does not wait for ever', async () => {
  await using silentPeer = createServer((socket) => socket.resume()).listen(0, '127.0.0.1');
  await once(silentPeer, 'listening');
  const options = {
    ...{ host: '127.0.0.1', port: silentPeer.address().port, connectionTimeout: 60_000 },
    ...{ socketFactory, requestTimeout: 200, enforceRequestTimeout: true },
    logger: new Kafka({ brokers: [], logLevel: logLevel.NOTHING }).logger(),
  };

  // The two must cross within one turn of the microtask queue, so each distance is tried.
  const failures = Array(10).fill('none');
  for (const turns of failures.keys()) {
    const connection = new Connection(options);
    await connection.connect();
    connection
      .send(ApiVersions.protocol({ version: 0 })())
      .catch(({ name }) => (failures[turns] = name));
    for (let turn = 0; turn < turns; turn++) await Promise.resolve();
    void connection.disconnect();
  }
  await eventually(() => expect(failures).not.toContain('none'));
  expect(failures).toContain('KafkaJSConnectionClosedError');
});
