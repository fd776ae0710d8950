import { expect, test } from '@jest/globals';
import { NewerRelease } from '#libs/contracts';
import { upcast, versionOf } from './event-versions.js';

const renamings = [
  { isNeededBy: () => true, upcast: ({ a }) => ({ b: a }) },
  { isNeededBy: () => true, upcast: ({ b }) => ({ c: b }) },
];
const renamed = (data) => ({ type: 'renamed', data });
const set = (section, value) => ({ type: 'app.settings.set', data: { section, value } });

test('an event of any older version is brought to the current one', () => {
  expect(versionOf(renamed({ c: 1 }), renamings)).toBe(3);
  const stored = [{ a: 1 }, { b: 1 }, { c: 1 }];
  const read = stored.map((data, index) => upcast(renamed(data), index + 1, renamings));
  expect(read).toEqual([{ c: 1 }, { c: 1 }, { c: 1 }]);
});

test('an event of a newer version is refused, not misread', () => {
  expect(() => upcast(renamed({}), 4, renamings)).toThrow(NewerRelease);
});

test.each([
  [1, set('claims', { mapping: {} })],
  [1, set('tokens', { access_token_ttl: 60, refresh_reuse_seconds: 30 })],
  [2, set('tokens', { access_token_ttl: 60, refresh_reuse_seconds: 0 })],
  [2, set('protection', { level: 'strict' })],
  [2, set('protection', { level: 'strict', guard_stranded_passkeys: false })],
  [4, set('protection', { level: 'strict', guard_stranded_passkeys: true })],
  [1, { type: 'user.passkey.deleted', data: {} }],
  [2, { type: 'user.passkey.deleted', data: { voids_proofs: true } }],
  [1, { type: 'user.passkey.registered', data: { key: { imported_handle: 'sealed' } } }],
  [2, { type: 'user.passkey.registered', data: { key: { handle_unknown: true } } }],
  [2, { type: 'passkey.handle.learned', data: {} }],
  [1, { type: 'user.session.revoked', data: {} }],
  [2, { type: 'user.session.revoked', data: { passkey_removed: true } }],
  [2, { type: 'user.recovery.started', data: {} }],
  [1, set('management_keys', [{ id: 'admin' }])],
  [3, set('management_keys', [{ id: 'admin' }, { role: 'read' }])],
  [3, set('management_keys', [{ expires_at: '2999-01-01T00:00:00Z' }])],
  [2, { type: 'user.suspended', data: {} }],
  [2, { type: 'user.sessions.revoked', data: {} }],
  [1, { type: 'user.login_token.created', data: {} }],
  [1, { type: 'user.passkey.assertion_failed', data: { detail: 'malformed' } }],
  [1, { type: 'webhook.created', data: { events: ['user.created'] } }],
  [2, { type: 'webhook.updated', data: { events: ['app.config.changed'] } }],
])('version %i is the lowest that holds %j', (version, event) => {
  expect(versionOf(event)).toBe(version);
});
