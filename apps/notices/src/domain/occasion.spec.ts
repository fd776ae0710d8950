import { describe, expect, test } from '@jest/globals';
import { RESTORE_ACTOR } from '#libs/contracts';
import { hasLink, wordingOf } from './content.js';
import { HISTORY_TYPES, standingOf } from './history.js';
import { occasionOf, SOURCES } from './occasion.js';

const address = (verb) => (id) => ({
  type: `user.identifier.${verb}`,
  data: { identifier: { id, type: 'email_address' } },
});
const [gained, lost] = [address('created'), address('deleted')];
const added = (data) => ({ type: 'user.passkey.registered', data: { ...data } });
const removed = (reason, credential_id = 'key', created_at = 0) => ({
  type: 'user.passkey.deleted',
  data: { reason, generation: 0, credential: { credential_id, created_at } },
});
const lockdown = (removed_passkeys = []) => ({
  type: 'user.locked_down',
  data: { removed_passkeys, generation: Number(removed_passkeys === 'all') },
});
const revoked = { type: 'user.access.revoked', data: { generation: 1 } };

/** Each argument is one commit, a second after the one before. */
function logOf(...commits) {
  const events = commits
    .flatMap((commit, n) =>
      [commit].flat().map((event) => ({ ...event, occurredAt: new Date(n * 1000) })),
    )
    .map((event, sequence) => ({ ...event, sequence, id: `evt_${sequence}` }));
  return { events, history: events.filter(({ type }) => HISTORY_TYPES.includes(type)) };
}

/** Who is told of what, by a consumer that reads the events only after all of them have happened. */
function told(...commits) {
  const { events, history } = logOf(...commits);
  return events.flatMap((event) => {
    const occasion = SOURCES[event.type] && occasionOf(event, history);
    const ids = occasion?.addresses.map(({ id }) => id).join();
    return occasion ? `${SOURCES[event.type].notice}: ${ids}` : [];
  });
}

describe('who is told', () => {
  test("nobody of a user's creation, or of their first address", () => {
    expect(told([gained('a'), gained('b')])).toEqual([]);
    expect(told(added(), gained('a'))).toEqual(['passkey_added: ']);
  });

  test('the addresses of that moment, and of a replacement once', () => {
    expect(told(gained('own'), added(), [lost('own'), gained('thief')], added())).toEqual([
      'passkey_added: own',
      'address_changed: own,thief',
      'passkey_added: thief',
    ]);
  });

  test('every address of one that is added, and of one that is removed', () => {
    expect(told(gained('a'), gained('b'), lost('a'))).toEqual([
      'address_changed: a,b',
      'address_changed: a,b',
    ]);
  });

  test('the addresses at a revocation, though its removals are recorded later', () => {
    const events = [gained('own'), revoked, [lost('own'), gained('thief')], removed('revoke_all')];
    expect(told(...events)).toContain('passkey_removed: own');
  });

  test('nobody of an import, an erasure, or what after-restore repeats', () => {
    const repeated = [lockdown(), revoked].map((event) => ({ ...event, actor: RESTORE_ACTOR }));
    const events = [added({ imported: true }), removed('user_deleted')];
    expect(told(gained('a'), ...events, ...repeated, removed('revoke_all'))).toEqual([]);
  });

  test.each([['all'], [['key']]])('of a lockdown of %j, and not of its removals', (passkeys) => {
    const events = [[lost('thief'), lockdown(passkeys)], removed('admin')];
    expect(told([gained('own'), gained('thief')], ...events)).toEqual(['locked_down: own']);
  });

  test.each([
    ['another passkey', removed('admin', 'other')],
    ['the same id, registered again', removed('admin', 'key', 9)],
  ])('after a lockdown, of the removal of %s', (_, removal) => {
    expect(told(gained('a'), lockdown(['key']), removal)).toContain('passkey_removed: a');
  });
});

test('only the addresses that a lockdown itself removed are barred', () => {
  const all = ['kept', 'dropped', 'thief'];
  const { history } = logOf(all.map(gained), lost('dropped'), [lost('thief'), lockdown()]);
  expect(all.map((id) => standingOf(id, history))).toEqual(['held', 'former', 'barred']);
});

test.each([
  ['passkey_added', [true, false, false]],
  ['address_changed', [true, true, false]],
  ['locked_down', [false, false, false]],
])('whether %s has a link for a held, a former and a moved address', (notice, expected) => {
  expect(['held', 'former', 'moved'].map((each) => hasLink(notice, each))).toEqual(expected);
});

test('a message about addresses is worded for all of its changes', () => {
  const { history } = logOf(gained('a'), lost('a'), [lost('b'), gained('c')]);
  const variantOf = (...causes) =>
    wordingOf(
      causes.map((at) => history[at]),
      history,
    ).variant;
  expect([variantOf(0), variantOf(1)]).toEqual(['added', 'removed']);
  expect([variantOf(0, 1), variantOf(2)]).toEqual([undefined, undefined]);
});
