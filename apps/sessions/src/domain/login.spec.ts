import { expect, test } from '@jest/globals';
import { NewerRelease } from '#libs/contracts';
import { given, passkeysSet, registered, removed } from '#test/given';
import { requireFinalizable, scopesOfLogin, startSession } from './login.js';

const PASSKEY = { kind: 'passkey', serial: 1, origin: 'https://example.com', user_verified: true };
const login = (more) => ({
  sub: 'user',
  generation: 0,
  method: 'passkey',
  granted_scopes: [],
  premises: [PASSKEY, { kind: 'passkey_login' }],
  ...more,
});
const recoveryStarted = (token_id) => ({ type: 'user.recovery.started', data: { token_id } });

test('given a passkey, when its login is finalized, then a session starts that names it', () => {
  const facts = given(registered('a'));
  requireFinalizable(login(), facts);
  expect(startSession(login(), facts, { id: 'new', grants: [], now: 'now' })).toMatchObject([
    {
      type: 'user.session.created',
      data: { session_id: 'new', login_method: 'passkey', passkey_serials: [1] },
    },
  ]);
});

test.each([
  ['the passkey was removed', [removed('a')], 'removed'],
  ['it was removed and registered again', [removed('a'), registered('a')], 'removed'],
  [
    'all access was revoked',
    [{ type: 'user.access.revoked', data: { generation: 1 } }],
    "user's access",
  ],
  ['sign-in was switched off', [passkeysSet({ login_enabled: false })], 'switched off'],
])(
  'given that %s, a login is refused, also if its token lists no premises',
  (_name, events, message) => {
    const facts = given(registered('a'), ...events);
    expect(() => requireFinalizable(login(), facts)).toThrow(message);
    expect(() =>
      requireFinalizable(login({ premises: undefined, passkey_serial: 1 }), facts),
    ).toThrow(message);
  },
);

test('given two recovery tokens, only the newer one is finalized', () => {
  const facts = given(recoveryStarted('old'), recoveryStarted('new'));
  const finalize = (token_id) =>
    requireFinalizable(login({ premises: [{ kind: 'recovery', token_id }] }), facts);
  expect(() => finalize('old')).toThrow('newer recovery token');
  expect(() => finalize('new')).not.toThrow();
});

test('a premise from a newer release is not taken to hold', () => {
  expect(() => requireFinalizable(login({ premises: [{ kind: 'future' }] }), given())).toThrow(
    NewerRelease,
  );
});

test("the settings can withdraw a passkey login's scopes, but not those that a backend chose", () => {
  const account = given(passkeysSet({ granted_scopes: ['a', 'c'] }));
  const granted_scopes = ['a', 'b', 'a'];
  expect(scopesOfLogin(login({ granted_scopes }), account)).toEqual(['a']);
  expect(
    scopesOfLogin(login({ granted_scopes, method: 'login_token', premises: [] }), account),
  ).toEqual(['a', 'b']);
});
