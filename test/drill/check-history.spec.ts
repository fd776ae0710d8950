import { expect, test } from '@jest/globals';
import { checkHistory } from './random/check-history.js';

const [REGISTERED, USED, DELETED] = ['registered', 'used', 'deleted'].map(
  (name) => `user.passkey.${name}`,
);

const notice = (kind, url, at) => ({ kind, user: 'ada', to: 'ada@example.com', url, at });
const record = (id, version) => ({ id, subject: 'passkeys/ada', version });

/**
 * Ada registers, signs in with a request sent twice, loses the passkey and tries it again. A restore
 * then loses Bob's removal, which is repeated, and his session is refused.
 */
function soundHistory() {
  const use = { uses: ['passkey k'], writes: `${USED} k` };
  const steps = {
    tokenBefore: { status: 200, user: 'ada', hasPasskey: false, mailbox: 'ada ada@example.com' },
    register: {
      ...{ status: 200, user: 'ada', adds: 'passkey k' },
      ...{ spends: 'token r', writes: `${REGISTERED} k` },
    },
    tokenBetween: { status: 200, user: 'ada', hasPasskey: true },
    signIn: { status: 200, spends: 'token a', ...use },
    signInAgain: { status: 401, spends: 'token a', ...use },
    remove: { status: 204, user: 'ada', revokes: ['passkey k'], wrote: [`${DELETED} k`] },
    signInAfter: { status: 401, spends: 'token b', ...use },
    tokenAfter: { status: 200, user: 'ada', hasPasskey: false },
    oldSession: { status: 401, user: 'bob', issued: { sent: 0, ended: 1 } },
  };
  const requests = Object.entries(steps).map(([request, step], index) =>
    Object.assign(step, { request, sent: index * 10, ended: index * 10 + 5 }),
  );
  const log = [REGISTERED, USED, DELETED].map((type) => ({ id: type, type, about: ['ada', 'k'] }));
  const ofBob = { type: DELETED, about: ['bob', 'b'] };
  log.push(
    { id: 'lost', ...ofBob, isLost: true },
    { id: 'repeat', ...ofBob, isAfterRestore: true },
  );
  return {
    ...{ steps, requests, log },
    replacements: [{ backedUp: 76, sent: 77, ended: 78 }],
    topics: [
      { ...record('lost', 7), subject: 'passkeys/bob' },
      { ...record('repeat', 1002), subject: 'passkeys/bob' },
      ...[REGISTERED, USED, DELETED].map((id, index) => record(id, index + 1)),
    ],
    subscriber: { types: [REGISTERED, DELETED], accepted: ['repeat', REGISTERED, DELETED] },
    readModel: ['repeat', DELETED],
    noticesOn: { sent: 6, ended: 7 },
    notices: [notice('passkey_added', '#n.one', 16), notice('passkey_added', '#n.one', 40)],
  };
}

function brokenBy(change) {
  const history = soundHistory();
  change(history, history.steps);
  const verdicts = Object.entries(checkHistory(history));
  return verdicts.filter(([, { violations }]) => violations.length > 0).map(([rule]) => rule);
}

function erase(history, id) {
  const without = (ids) => ids.filter((each) => each !== id);
  history.log = history.log.filter((event) => event.id !== id);
  history.topics = history.topics.filter((event) => event.id !== id);
  history.subscriber.accepted = without(history.subscriber.accepted);
  const changes = history.log.filter(({ type }) => type !== USED);
  history.readModel = [...new Map(changes.map((event) => [event.about[0], event.id])).values()];
}

function addUse({ log, topics }, id) {
  log.push({ id, type: USED, about: ['ada', 'k'] });
  topics.push(record(id, 4));
}

const BREACHES = [
  ['an answered write is in the log', 'a sign-in is lost', (history) => erase(history, USED)],
  ['an answered write is in the log', 'a removal is lost', (history) => erase(history, DELETED)],
  ['an event is on its topic', 'a record is lost', ({ topics }) => topics.pop()],
  [
    'an event reached the subscriber',
    'a webhook is lost',
    ({ subscriber }) => subscriber.accepted.pop(),
  ],
  [
    "a user's last passkey change is in the read model",
    'the projection has stopped',
    (history) => (history.readModel = ['repeat', REGISTERED]),
  ],
  [
    'a registration was told to its user',
    'the notice is lost',
    (history) => (history.notices = []),
  ],
  ...[
    [
      'nothing was removed',
      (history, { remove, signInAfter, tokenAfter }) => {
        [remove.status, signInAfter.status, tokenAfter.hasPasskey] = [503, 503, true];
        erase(history, DELETED);
        history.notices.push(notice('passkey_removed', '#m.one', 60));
      },
    ],
    ['it goes to another address', ({ notices }) => (notices[0].to = 'eve@example.com')],
    ['notices were still off', (history) => (history.noticesOn = { sent: 15.5, ended: 15.6 })],
  ].map((breach) => ['a notice told its user of something that happened', ...breach]),
  ...[
    ['a repeat is a new notice', ({ notices }) => (notices[1].url = '#m.one')],
    ['a repeat is signed anew for no reason', ({ notices }) => (notices[1].url = '#n.two')],
    ['there is no link', (history) => (history.notices = [notice('passkey_added', undefined, 16)])],
  ].map((breach) => ["a registration's notices had one link", ...breach]),
  [
    'a published event is in the log',
    'a topic has one more',
    ({ topics }) => topics.push(record('other', 4)),
  ],
  [
    'nothing single-use worked twice',
    'both copies of a request succeed',
    (_, { signInAgain }) => (signInAgain.status = 200),
  ],
  [
    'nothing single-use worked twice',
    'only the log shows the second effect',
    (history, { signInAgain, signInAfter }) => {
      Object.assign(signInAgain, { status: 503 });
      Object.assign(signInAfter, { spends: 'token a' });
      addUse(history, 'second');
    },
  ],
  [
    'nothing revoked worked',
    'a removed passkey signs in',
    (history, { signInAfter }) => ((signInAfter.status = 200), addUse(history, 'late')),
  ],
  [
    'has_passkey was never stale',
    'it is true before the registration',
    (_, { tokenBefore }) => (tokenBefore.hasPasskey = true),
  ],
  [
    'has_passkey was never stale',
    'it is false after the registration',
    (_, { tokenBetween }) => (tokenBetween.hasPasskey = false),
  ],
  [
    'has_passkey was never stale',
    'it is true after the removal',
    (_, { tokenAfter }) => (tokenAfter.hasPasskey = true),
  ],
  [
    'nothing from before a new root key worked',
    'a session outlives the restore',
    (_, { oldSession }) => (oldSession.status = 200),
  ],
  [
    'a removal that the restore lost was repeated',
    'the passkey stays',
    (history) => erase(history, 'repeat'),
  ],
  [
    'published versions rose across the restore',
    'a version is given out again',
    ({ topics }) => (topics[1].version = 2),
  ],
  [
    'a refusal had a cause',
    'a session from after the restore is refused',
    (_, { oldSession }) => (oldSession.issued = { sent: 79, ended: 79 }),
  ],
  ['a refusal had a cause', 'a good request is refused', (_, { signIn }) => (signIn.status = 401)],
  ['a refusal had a cause', 'a 500', (_, { signInAgain }) => (signInAgain.status = 500)],
];

test('a sound history breaks no rule, and gives each something to judge', () => {
  for (const verdict of Object.values(checkHistory(soundHistory()))) {
    expect(verdict.violations).toEqual([]);
    expect(verdict.checked).toBeGreaterThan(0);
  }
});

test.each(BREACHES)('"%s" fails, and no other rule, when %s', (rule, _breach, change) => {
  expect(brokenBy(change)).toEqual([rule]);
});

test('every rule is broken above', () => {
  const rules = Object.keys(checkHistory(soundHistory()));
  expect(new Set(BREACHES.map(([rule]) => rule))).toEqual(new Set(rules));
});

test.each([null, 503])('a removal that ends in %s may or may not have happened', (status) => {
  expect(brokenBy((_, { remove }) => (remove.status = status))).toEqual([]);
  const didNotHappen = (history, { remove, signInAfter, tokenAfter }) => {
    [remove.status, signInAfter.status, tokenAfter.hasPasskey] = [status, 200, true];
    erase(history, DELETED);
    addUse(history, 'late');
  };
  expect(brokenBy(didNotHappen)).toEqual([]);
});

test('a request that was sent before a revocation was answered may still work', () => {
  const raced = (history, { remove, signInAfter, tokenAfter }) => {
    Object.assign(signInAfter, { status: 200, sent: remove.ended - 1 });
    Object.assign(tokenAfter, { hasPasskey: true, sent: remove.ended - 1 });
    addUse(history, 'raced');
  };
  expect(brokenBy(raced)).toEqual([]);
});

test('a login token may be refused once the key that made it is being deleted, and not before', () => {
  const withRefusalAt =
    (sent) =>
    ({ requests }) =>
      requests.push(
        { status: 204, revokes: ['key old'], sent: 100, ended: 110 },
        { status: 400, spends: 'token h', mayUse: ['key old'], sent, ended: sent + 5 },
      );
  expect(brokenBy(withRefusalAt(105))).toEqual([]);
  expect(brokenBy(withRefusalAt(90))).toEqual(['a refusal had a cause']);
});

test('only a user whose registration was lost may be refused after the restore', () => {
  const refusing = (user) => (history) => {
    history.log.push({ id: 'gone', type: REGISTERED, about: ['eve', 'e'], isLost: true });
    history.requests.push({ status: 401, user, sent: 100, ended: 105 });
  };
  expect(brokenBy(refusing('eve'))).toEqual([]);
  expect(brokenBy(refusing('bob'))).toEqual(['a refusal had a cause']);
});

test('a repeated notice may be signed anew after a new root key, and be a new one only after the restore', () => {
  const rule = "a registration's notices had one link";
  const repeating = (url, at) => (history) => {
    history.replacements.push({ sent: 30, ended: 31 });
    Object.assign(history.notices[1], { url, at });
  };
  expect(brokenBy(repeating('#n.two', 40))).toEqual([]);
  expect(brokenBy(repeating('#m.two', 40))).toEqual([rule]);
  expect(brokenBy(repeating('#m.two', 90))).toEqual([]);
});
