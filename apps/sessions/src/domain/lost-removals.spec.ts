import { expect, test } from '@jest/globals';
import { emailAdded, given, registered } from '#test/given';
import { planRepetition } from './lost-removals.js';

const stranded = (id) => ({
  type: 'user.passkey.registered',
  data: { credential: { credential_id: id }, key: { rp_id: 'example.org' } },
});

/** The steps of the plan that are taken, with passkeys and identifiers by their ids. */
function plan(events, lost, options = {}) {
  const { user, passkeys } = given(...events);
  const removals = { credentialIds: [], clones: [], identifierIds: [], ...lost };
  return Object.entries(planRepetition(user, passkeys, removals, options)).flatMap(
    ([step, value]) => (Array.isArray(value) ? value.map(({ id }) => id) : value ? step : []),
  );
}

const TWO = [registered('a'), registered('b')];

test('removing one of two passkeys leaves the other to protect the account', () => {
  expect(plan(TWO, { credentialIds: ['a', 'unknown'] })).toEqual(['a']);
});

test('a user who would have no passkey left for a relying party is locked down', () => {
  expect(plan(TWO, { credentialIds: ['a', 'b'] })).toEqual(['a', 'b', 'locksDown']);
  expect(plan(TWO, { isAllRevoked: true })).toEqual(['a', 'b', 'locksDown']);
  expect(plan([registered('a'), stranded('b')], { credentialIds: ['a'] })).toEqual([
    'a',
    'locksDown',
  ]);
});

test('a user who had no passkey is not locked down by a revocation, but is by a lockdown', () => {
  expect(plan([], { isAllRevoked: true })).toEqual([]);
  expect(plan([emailAdded], { isLockedDown: true, identifierIds: ['email'] })).toEqual([
    'email',
    'locksDown',
  ]);
});

test('an erasure needs a confirmation', () => {
  expect(plan(TWO, { isErased: true })).toEqual([]);
  expect(plan(TWO, { isErased: true }, { mayErase: true })).toEqual(['erases']);
});

test('a revocation brings the generation back to the published one, within a bound', () => {
  const { user, passkeys } = given();
  const generationFor = (generation) =>
    planRepetition(user, passkeys, { identifierIds: [], isAllRevoked: true, generation }, {})
      .generation;
  expect([0, 3, 2 ** 31 - 1].map(generationFor)).toEqual([undefined, 3, 1000]);
});

test('an operator is dismissed, and never locked down or suspended', () => {
  const asOperator = (lost) => plan([registered('a')], lost, { isOperator: true });
  expect(asOperator({ credentialIds: ['a'] })).toEqual(['a']);
  expect(asOperator({ isAllRevoked: true })).toEqual(['a', 'dismissesOperator']);
  expect(asOperator({ isErased: true, isSuspended: true })).toEqual(['dismissesOperator']);
  // An erasure that an earlier run has left unconfirmed.
  expect(asOperator({ isErased: true })).toEqual([]);
});
