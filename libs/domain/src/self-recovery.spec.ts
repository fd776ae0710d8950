import { expect, test } from '@jest/globals';
import { at, given, NOW, set } from '#test/given';
import { progressOf } from './self-recovery.js';

const WEEK = 604_800;
const requested = {
  type: 'user.recovery.requested',
  data: { recovery_id: 'request', requested_at: at(0), wait_seconds: 600, key_generation: 0 },
};
const account = given(set('recovery', { wait_seconds: 600 }), requested);

test.each([
  ['pending', null, WEEK - 1],
  ['expired', null, WEEK],
  ['waiting', 100, 699],
  ['ready', 100, 700],
  ['ready', 100, 700 + WEEK - 1],
  ['expired', 100, 700 + WEEK],
  // A delivery that is dated before the request counts from the request.
  ['waiting', -600, 599],
])('a request is %s if its notice was delivered at %s and the time is %i', (status, told, now) => {
  const facts = { notifiedAt: told && NOW + told, keyGeneration: 0, now: NOW + now };
  expect(progressOf(account, facts).status).toBe(status);
});
