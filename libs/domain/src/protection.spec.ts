import { expect, test } from '@jest/globals';
import { isSessionLive } from '#libs/streams';
import { at, given, NOW, passkeysSet, registered, removed, signedIn, STRICT } from '#test/given';
import { grantsInForce, requireWriteGrants } from './protection.js';

const WRITE = 'prld:passkey:write';
const grants = [{ id: 'grant', scope: WRITE }];
const byPassword = signedIn('login_token', { grants });
const byPasskey = signedIn('passkey', { grants, passkey_serials: [1] });
const granted = (scope, passkey_serials, seconds = 60) => ({
  type: 'user.stepup.granted',
  data: {
    grant_id: 'id',
    scope,
    grant_mode: 'session-bound',
    passkey_serials,
    granted_at: at(0),
    expires_at: at(seconds),
  },
});
const strictlyRemoved = (id, session_id = '') => removed(id, { voids_proofs: true, session_id });
const [A, B] = [registered('a'), registered('b')];

test.each([
  ['a password login, under compatible', [A, byPassword], 9000, [WRITE]],
  ['a password login and no passkey', [STRICT, byPassword], 599, [WRITE]],
  ['a password login ten minutes ago', [STRICT, byPassword], 600, []],
  ['a password login and a passkey', [STRICT, A, byPassword], 0, []],
  [
    'a passkey for another rp_id',
    [STRICT, A, byPassword, passkeysSet({ rp_id: 'other' })],
    0,
    [WRITE],
  ],
  ['a passkey login', [STRICT, A, byPasskey], 599, [WRITE]],
  ['a passkey login ten minutes ago', [STRICT, A, byPasskey], 600, []],
  ['a recovery', [STRICT, A, signedIn('recovery', { grants })], 0, [WRITE]],
  ['a step-up by code', [STRICT, A, granted(WRITE, [])], 0, []],
  [
    'a step-up by passkey, and a longer one by code',
    [STRICT, A, granted(WRITE, [1]), granted(WRITE, [], 99)],
    0,
    [WRITE],
  ],
  [
    'a step-up by a passkey that was removed before strict',
    [A, B, granted(WRITE, [1]), removed('a'), STRICT],
    0,
    [],
  ],
  [
    'a step-up whose passkey is removed',
    [STRICT, A, granted('pay', [1]), strictlyRemoved('a')],
    0,
    [],
  ],
  [
    'a step-up whose passkey this session removes',
    [STRICT, A, granted('pay', [1]), strictlyRemoved('a', 'session')],
    0,
    ['pay'],
  ],
  [
    'a step-up by another passkey than the removed one',
    [STRICT, A, B, granted('pay', [2]), strictlyRemoved('a')],
    0,
    ['pay'],
  ],
  [
    'a step-up by an unrecorded passkey, and any removal',
    [STRICT, A, B, granted('pay'), strictlyRemoved('b')],
    0,
    [],
  ],
])('the scopes in force, given %s', (_name, events, secondsLater, scopes) => {
  const live = given(...events);
  const inForce = grantsInForce(live.session.grants, live, NOW + secondsLater);
  expect(inForce.map(({ scope }) => scope)).toEqual(scopes);
});

test("a token's write scope from a login counts for ten minutes, though the token lasts longer", () => {
  const token = { exp: NOW + 900, keyloom: { passkey_grants: ['grant'] } };
  const live = given(STRICT, byPassword);
  expect(requireWriteGrants(token, live, [], NOW + 599)).toMatchObject([{ id: 'grant' }]);
  expect(() => requireWriteGrants(token, live, [], NOW + 600)).toThrow('Sign in again');
  expect(() => requireWriteGrants(token, live, ['grant'], NOW)).toThrow('spent');
});

test('a session stays ended after more removals than are remembered, and a live passkey is unaffected', () => {
  const churn = Array.from({ length: 100 }, () => [registered('c'), strictlyRemoved('c')]).flat();
  const isLive = (serial) => {
    const login = signedIn('passkey', { passkey_serials: [serial] });
    const { session, user, passkeys } = given(A, B, login, strictlyRemoved('a'), ...churn);
    expect(passkeys.voided.length).toBeLessThan(50);
    return isSessionLive(session, user, passkeys);
  };
  expect([isLive(1), isLive(2)]).toEqual([false, true]);
});
