import { createRequire } from 'node:module';
import { expect, jest, test } from '@jest/globals';
import './stop-idle-loop.js';

const RequestQueue = createRequire(import.meta.url)('kafkajs/src/network/requestQueue');

test('a connection to Kafka that has nothing to send arms no timer', () => {
  jest.useFakeTimers();
  new RequestQueue({}).checkPendingRequests();
  expect(jest.getTimerCount()).toBe(0);
});
