import { expect, test } from '@jest/globals';
import { isWithinMandate } from './login-issuers.js';

const USER = { sub: 'usr_1', generation: 0 };
const SIGNUP = { signup: { type: 'email_address', value: 'ada@example.com' } };
const BY_PASSKEY = [{ kind: 'passkey', serial: 1 }, { kind: 'passkey_login' }];
const byCode = (signup) => [{ kind: 'code_login', signup }, { kind: 'delivery' }];
const BY_OWN_ADDRESS = [...byCode(false), { kind: 'identifier' }];

test.each([
  ['ceremonies', { ...USER, method: 'passkey', premises: BY_PASSKEY }],
  ['step-up', { ...USER, method: 'otp', premises: BY_OWN_ADDRESS }],
  ['step-up', { ...SIGNUP, method: 'otp', premises: byCode(true) }],
  ['sessions', { ...USER, method: 'login_token', premises: [], sid: 'ses_1' }],
])('%s may claim what it can prove', (issuer, login) => {
  expect(isWithinMandate(login, issuer)).toBe(true);
});

test.each([
  ['step-up', 'a passkey sign-in', { ...USER, method: 'passkey', premises: BY_PASSKEY }],
  ['step-up', 'a recovery', { ...USER, method: 'recovery', premises: BY_OWN_ADDRESS }],
  ['step-up', 'a code without its login config', { ...USER, method: 'otp', premises: [] }],
  ['step-up', 'a code without an address', { ...USER, method: 'otp', premises: byCode(false) }],
  [
    'step-up',
    'a passkey beside a code',
    { ...USER, method: 'otp', premises: [...BY_OWN_ADDRESS, BY_PASSKEY[0]] },
  ],
  [
    'step-up',
    'a sign-up that skips allow_signup',
    { ...SIGNUP, method: 'otp', premises: byCode(false) },
  ],
  ['step-up', 'a session id', { ...USER, method: 'otp', premises: BY_OWN_ADDRESS, sid: 'ses_1' }],
  ['ceremonies', 'a hand-over', { ...USER, method: 'login_token', premises: BY_PASSKEY }],
  ['ceremonies', 'a sign-in without a passkey', { ...USER, method: 'passkey' }],
  ['ceremonies', 'a sign-up', { ...SIGNUP, method: 'passkey', premises: BY_PASSKEY }],
  ['sessions', 'an unknown method', { ...USER, method: 'other' }],
])('%s may not claim %s', (issuer, _what, login) => {
  expect(isWithinMandate(login, issuer)).toBe(false);
});
