import { expect, test } from '@jest/globals';
import Fastify from 'fastify';
import { FRONTEND_BASE, MANAGEMENT_BASE } from '../routing/routes.js';
import { RequestRunner } from './request-runner.js';

function addRoute(base, policy) {
  const fastify = Fastify();
  new RequestRunner({ env: { MAX_REQUESTS_IN_FLIGHT: 1 } }).attach(fastify);
  fastify.get(`${base}/example`, { config: { policy } }, () => 'done');
  return fastify.hasRoute({ method: 'GET', url: `${base}/example` });
}

test.each([
  [FRONTEND_BASE, { role: 'admin' }],
  [FRONTEND_BASE, { stepUp: true }],
  [MANAGEMENT_BASE, { sender: 'session' }],
  ['/console', { sender: 'session' }],
])('a route under %s cannot declare %j, which would guard nothing', (base, policy) => {
  expect(() => addRoute(base, policy)).toThrow(/takes a role/);
});

test.each([
  [FRONTEND_BASE, { sender: 'session' }],
  [MANAGEMENT_BASE, { role: 'read', backend: true }],
])('a route under %s can declare %j', (base, policy) => {
  expect(addRoute(base, policy)).toBe(true);
});
