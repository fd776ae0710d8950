import { expect, test } from '@jest/globals';
import { NewerRelease } from '#libs/contracts';
import * as streams from './index.js';

const { ACCESS_ENDINGS, ALL_TOPICS, EVENT_TYPES, upcast, versionOf } = streams;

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
  [1, { type: 'user.identifier.created', data: {} }],
  [2, { type: 'user.identifier.created', data: { session_id: 'ses_1' } }],
  [2, { type: 'user.suspended', data: {} }],
  [2, { type: 'user.sessions.revoked', data: {} }],
  [1, { type: 'user.login_token.created', data: {} }],
  [1, { type: 'user.passkey.assertion_failed', data: { detail: 'malformed' } }],
  [1, { type: 'webhook.created', data: { events: ['user.created'] } }],
  [2, { type: 'webhook.updated', data: { events: ['app.config.changed'] } }],
])('version %i is the lowest that holds %j', (version, event) => {
  expect(versionOf(event)).toBe(version);
});

const STREAMS = Object.values(streams).filter((each) => each.evolve);

/** Each stream's revision in release 0.3.0, and how many versions of events it had then. */
const RELEASED = {
  action: [1, 5],
  app: [4, 6],
  assertion_failure: [1, 1],
  challenge: [1, 2],
  notice: [1, 3],
  passkey_grant: [1, 1],
  passkeys: [3, 14],
  recovery_notice: [1, 1],
  redemption: [1, 1],
  session: [3, 4],
  user: [4, 20],
  webhooks: [1, 5],
};

// A snapshot of the same revision would carry an older replica past an event that it must wait at.
test.each(STREAMS.filter(({ name }) => RELEASED[name]))(
  'the stream $name has raised its `revision` for each new event type or version',
  ({ name, revision, events }) => {
    const [releasedRevision, releasedVersions] = RELEASED[name];
    const versions = Object.values(events).flatMap((each) => [1, ...(each.laterVersions ?? [])]);
    expect(versions.length).toBeGreaterThanOrEqual(releasedVersions);
    expect(revision).toBeGreaterThanOrEqual(releasedRevision + versions.length - releasedVersions);
  },
);

test.each(STREAMS)('the catalog has the very entries of the stream $name', ({ events }) => {
  for (const [type, entry] of Object.entries(events)) expect(EVENT_TYPES[type]).toBe(entry);
});

test('no two events share a topic', () => {
  expect(ALL_TOPICS).toEqual([...new Set(ALL_TOPICS)]);
});

test.each(ACCESS_ENDINGS)('%s names the user whose access it ends', (type) => {
  expect(EVENT_TYPES[type].data.shape).toHaveProperty('user_id');
});
