import { expect, test } from '@jest/globals';
import { fold, passkeysStream } from '#libs/streams';
import { catchUpWith, recordUse, register } from './passkeys.js';

const change = { userId: 'usr_1', sessionId: 'ses_1', now: 100 };

function given(...passkeys) {
  return passkeys.reduce(
    (state, passkey) => fold(passkeysStream, register(state, passkey, change), state),
    passkeysStream.initial,
  );
}

test.each([
  [0, 0],
  [0, 1],
  [5, 6],
])('given a counter of %d, a use at %d is recorded', (stored, signCount) => {
  const events = recordUse(given({ id: 'a', signCount: stored }), { serial: 1, signCount }, change);
  expect(events).toMatchObject([{ type: 'user.passkey.used', data: { sign_count: signCount } }]);
});

test.each([5, 4, 0])('given a counter of 5, a use at %d is a replay', (signCount) => {
  expect(() =>
    recordUse(given({ id: 'a', signCount: 5 }), { serial: 1, signCount }, change),
  ).toThrow(expect.objectContaining({ reason: 'sign_count_replay' }));
});

test('given two passkeys, a revocation removes both, once', () => {
  const [state, user] = [given({ id: 'a' }, { id: 'b' }), { id: 'usr_1', generation: 1 }];
  const events = catchUpWith(user, state, 200);
  expect(events).toMatchObject([
    {
      data: { credential: { credential_id: 'a' }, passkey_count: 1, generation: 0, session_id: '' },
    },
    {
      data: { credential: { credential_id: 'b' }, passkey_count: 0, generation: 0, session_id: '' },
    },
    { type: 'passkeys.generation.entered', data: { generation: 1 } },
  ]);
  expect(catchUpWith(user, fold(passkeysStream, events, state), 300)).toEqual([]);
});

test('given no passkeys, a revocation still moves the stream', () => {
  expect(catchUpWith({ id: 'usr_1', generation: 1 }, given(), 200)).toHaveLength(1);
});
