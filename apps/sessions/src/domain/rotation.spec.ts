import { expect, test } from '@jest/globals';
import { judgeToken, type Rotation, timesToKeep } from './rotation.js';

const HOUR = 3_600_000;

const stateAt = (readAt: number, ...rotatedAt: number[]): Rotation => ({
  rotation: rotatedAt.length,
  rotatedAt,
  readAt,
});

test.each([
  [2, 99_000, 'current'],
  [0, 11_000, 'repeat'],
  [0, 11_001, 'reuse'],
  [1, 11_001, 'repeat'],
  [1, 15_001, 'reuse'],
  [3, 5000, 'reuse'],
])('after rotations at 1 s and 5 s, token %d at %d ms is %s', (token, now, verdict) => {
  expect(judgeToken(stateAt(now, 5000, 1000), token, 10)).toBe(verdict);
});

test('with no reuse allowed, even a repeat in the same millisecond is reuse', () => {
  expect(judgeToken(stateAt(1000, 1000), 0, 0)).toBe('reuse');
});

test('a time from a clock that was a little fast counts, and one from far in the future does not', () => {
  expect(judgeToken(stateAt(1000, 3000), 0, 10)).toBe('repeat');
  expect(judgeToken(stateAt(1000, HOUR), 0, 10)).toBe('reuse');
});

test('only the rotations within the longest reuse period are remembered', () => {
  expect(timesToKeep(stateAt(122_000, 5000, 1000))).toEqual([5000]);
});

test('a time that is dropped passes its place to no older token', () => {
  expect(timesToKeep(stateAt(9000, 5000, HOUR, 1000))).toEqual([5000]);
});
