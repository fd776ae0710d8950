import { expect, test } from '@jest/globals';
import { NewerRelease } from '#libs/contracts';
import { pack, PACKED } from './packed-events.js';
import { readData } from '../recorded-event.js';

const USE = {
  user_id: 'usr_1',
  credential_id: 'key',
  source: 'login',
  used_at: '2026-12-24T10:00:00Z',
  sign_count: 0,
  backup_state: false,
};
const SESSION = {
  user_id: 'usr_1',
  session_id: 'ses_1',
  login_method: 'otp',
  generation: 0,
  grants: [{ id: 'grt_1', scope: 'orders' }],
  personal: 'sealed',
  created_at: '2026-12-24T10:00:00.120Z',
};

const rowOf = (streamId) => ({ streamId, occurredAt: new Date('2026-12-24T10:00:00.120Z') });
const BY_PASSKEY = { ...SESSION, login_method: 'passkey', grants: [], passkey_serials: [1] };

test.each([
  ['user.passkey.used', 'usr_1', USE],
  ['user.passkey.used', 'usr_1', { ...USE, source: 'step_up', session_id: 'ses_1' }],
  ['user.passkey.used', 'usr_1', { ...USE, used_at: '2026-12-24T09:59:59Z', sign_count: 7 }],
  ['user.session.created', 'ses_1', SESSION],
  ['user.session.created', 'ses_1', { ...SESSION, dpop_key: 'thumbprint', epoch: 0 }],
  ['user.session.created', 'ses_1', { ...SESSION, login_method: 'passkey', grants: [] }],
  ['user.session.created', 'ses_1', BY_PASSKEY],
  ['user.session.created', 'ses_1', { ...BY_PASSKEY, passkey_serials: [2], generation: 3 }],
  ['user.session.created', 'ses_1', { ...BY_PASSKEY, created_at: '2026-12-24T10:00:00.119Z' }],
])('%s comes back from storage as it was', (type, streamId, data) => {
  const stored = JSON.parse(JSON.stringify(pack({ type, data }, rowOf(streamId))));
  expect(readData({ type, data: stored }, PACKED, rowOf(streamId))).toStrictEqual(data);
});

test('the usual sign-in stores only what differs from one to the next', () => {
  const use = { type: 'user.passkey.used', data: { ...USE, backup_state: true } };
  expect(pack(use, rowOf('usr_1'))).toEqual(['key']);
  const session = { type: 'user.session.created', data: BY_PASSKEY };
  expect(pack(session, rowOf('ses_1'))).toEqual(['usr_1', 'sealed']);
});

test('the layout of stored format 3 is still read', () => {
  const ms = Date.parse(SESSION.created_at);
  const use = ['key', 'login', Math.floor(ms / 1000), 0, false];
  const session = ['usr_1', 'otp', 0, ms, 'sealed', SESSION.grants];
  expect([
    readData({ type: 'user.passkey.used', data: use }, 100, rowOf('usr_1')),
    readData({ type: 'user.session.created', data: session }, 100, rowOf('ses_1')),
  ]).toStrictEqual([USE, SESSION]);
});

test.each([
  ['a field that has no place', { ...USE, added_later: 1 }],
  ['a null', { ...USE, session_id: null }],
  ['a time in another form', { ...USE, used_at: '2026-12-24T11:00:00+01:00' }],
  ['a time that is finer than a second', { ...USE, used_at: '2026-12-24T10:00:00.500Z' }],
  ['no time', { ...USE, used_at: undefined }],
  ["another user's id", { ...USE, user_id: 'usr_2' }],
])('an event with %s is not packed', (_name, data) => {
  expect(pack({ type: 'user.passkey.used', data }, rowOf('usr_1'))).toBeUndefined();
});

test.each([
  ['user.created', PACKED],
  ['user.passkey.used', PACKED + 1],
])('%s under version %i, which only a later release packs, is waited at', (type, version) => {
  expect(() => readData({ type, data: [] }, version, rowOf('usr_1'))).toThrow(NewerRelease);
});
