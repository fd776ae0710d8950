import { expect, test } from '@jest/globals';
import { set } from '#test/given';
import { switchedOnAt } from './switched-on.js';

const sending = (...send) => set('notices', { send });
const OFF = { type: 'app.settings.removed', data: { section: 'notices' } };

test.each([
  ['another section', [set('pages', {})], {}],
  ['a kind that is added later', [sending('a'), sending('a', 'b')], { a: 0, b: 1 }],
  ['a kind that was left out once', [sending('a'), sending('b'), sending('a')], { a: 2 }],
  ['notices that were off in between', [sending('a'), OFF, sending('a')], { a: 2 }],
  ['notices that are off', [sending('a'), OFF], {}],
])('since when each kind is on, with %s', (_, events, expected) => {
  const since = switchedOnAt(events.map((event, sequence) => ({ ...event, sequence })));
  expect(Object.fromEntries(since)).toEqual(expected);
});
