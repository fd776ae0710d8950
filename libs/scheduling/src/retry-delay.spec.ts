import { expect, test } from '@jest/globals';
import { retryDelay } from './retry-delay.js';

const NOW = Date.parse('2026-01-01T00:00:00Z');

test.each([
  [1, 4, 6],
  [2, 8, 12],
  [10, 2048, 3072],
  [15, 28_800, 43_200],
  [5000, 28_800, 43_200],
])('after try %d the wait is from %d to %d seconds', (tries, least, most) => {
  expect([0, 1].map((random) => Math.round(retryDelay(tries, undefined, NOW, random)))).toEqual([
    least,
    most,
  ]);
});

test.each([
  ['120', 120],
  ['Thu, 01 Jan 2026 00:10:00 GMT', 600],
  ['0', 5],
  ['soon', 5],
  ['99999999999999999999', 43_200],
])('Retry-After: %s gives %d seconds', (header, seconds) => {
  expect(retryDelay(1, header, NOW, 0.5)).toBe(seconds);
});
