import { beforeAll, expect, test } from '@jest/globals';
import { activityOf, withNewKey } from '#test/activity';
import { Authenticator } from '#test/authenticator';
import { claimsOf, ok } from '#test/http';
import { legacyPasskey } from '#test/legacy-passkey';
import { openNoticeInbox, tokenOf } from '#test/notices';
import { email, phone, TestApp, TRANSFER, WRITE } from '#test/test-app';
import { eventually } from '#test/waiting';

const [FIRST, FORMER, BARRED] = [email(), phone('+14155550134'), email()];
const UNVERIFIED = 'unverified@example.com';
const SPENT = { amount: '5', payee: 'Zoë' };
const UNCOLLECTED = { amount: '900' };

const tryExport = (app, userId) => app.manage('GET', `users/${userId}/export`);
const dataOf = (events, type) => events.filter((e) => e.type === type).map(({ data }) => data);

let app, userId, other, exported, passkeys, sessions, secrets, key;

/** A person who has left a trace in every stream, beside another who has done much the same. */
beforeAll(async () => {
  app = await TestApp.create({ level: 'compatible' });
  other = await app.enrol();
  await other.session.stepUp(TRANSFER, other.passkey, { amount: 'of another' });

  const manage = (method, path, body) => ok(app.manage(method, `users/${userId}/${path}`, body));
  const identifiers = [FIRST, FORMER];
  userId = await app.createUser({ identifiers, external_id: '7', profile: { plan: 'free' } });
  await manage('PATCH', 'profile', { plan: 'gold' });
  await manage('DELETE', 'identifiers', FORMER);
  await ok(
    app.manage('POST', 'hand_overs', {
      external_id: '7',
      email: UNVERIFIED,
      email_verified: false,
    }),
  );
  await manage('POST', 'identifiers', BARRED);

  const loginToken = await app.loginToken(userId, { granted_scopes: [WRITE] });
  const first = await app.finalize(loginToken, { 'user-agent': 'First browser' });
  const [kept, imported] = [new Authenticator(), legacyPasskey()];
  await ok(first.register(kept, {}, { nickname: 'Laptop' }));
  await ok(first.call('PATCH', `me/passkeys/${kept.id}`, { nickname: 'Work laptop' }));
  await manage('POST', 'passkeys', { ...imported.record, nickname: 'Old key' });
  await first.stepUp(TRANSFER, kept, SPENT);
  const spending = { access_token: first.accessToken, scope: TRANSFER, metadata: SPENT };
  await ok(app.manage('POST', 'grants/redeem', spending));
  const uncollected = await first.approve(TRANSFER, kept, UNCOLLECTED);
  await app.tryPasskey(kept, { clientData: { origin: 'https://elsewhere.example' } });

  const remove_passkeys = [imported.passkey.id];
  await manage('POST', 'lockdown', { remove_passkeys, remove_identifiers: [BARRED] });
  const recovery = await app.loginToken(userId, { recovery: true });
  const { challenge_token } = await ok(app.tryPasskey(kept));
  const second = await app.finalize(challenge_token, { 'user-agent': 'Second browser' });

  [passkeys, sessions] = [
    { kept, imported },
    { first, second },
  ];
  secrets = [
    second.refreshToken,
    ...[loginToken, recovery, uncollected].map((t) => claimsOf(t).jti),
  ];
  key = await withNewKey(app, { role: 'admin' });
  exported = await ok(tryExport(key, userId));
});

test('it has the details, and every profile and address that the person has had', async () => {
  const { account_history } = exported;
  expect(exported.user).toEqual((await ok(app.manage('GET', `users/${userId}`))).user);
  expect(dataOf(account_history, 'user.created')).toMatchObject([
    { external_id: '7', profile: { plan: 'free' } },
  ]);
  expect(dataOf(account_history, 'user.profile.updated')).toMatchObject([
    { profile: { plan: 'gold' } },
    { addresses: [{ value: UNVERIFIED, verified: false }] },
  ]);
  expect(dataOf(account_history, 'user.identifier.deleted')).toContainEqual(
    expect.objectContaining({ identifier: expect.objectContaining(FORMER) }),
  );
  expect(dataOf(account_history, 'user.locked_down')).toMatchObject([
    { barred_addresses: [BARRED] },
  ]);
  expect(dataOf(account_history, 'user.recovery.started')).toHaveLength(1);
});

test('it has present and removed passkeys, with their nicknames and handles', () => {
  const { kept, imported } = passkeys;
  expect(exported.passkeys).toMatchObject([{ credential_id: kept.id, nickname: 'Work laptop' }]);
  expect(dataOf(exported.passkey_history, 'user.passkey.registered')).toMatchObject([
    { nickname: 'Laptop', rp_id: 'example.com' },
    { nickname: 'Old key', imported_user_handle: imported.record.user_handle },
  ]);
  expect(dataOf(exported.passkey_history, 'user.passkey.used')).toHaveLength(3);
  expect(dataOf(exported.failed_assertions, 'user.passkey.assertion_failed')).toMatchObject([
    { credential_id: kept.id, detail: 'wrong_origin' },
  ]);
});

test('it has ended and live sessions, with their clients', () => {
  const { first, second } = sessions;
  const ip = expect.stringMatching(/^[0-9a-f.:]+$/);
  expect(dataOf(exported.sessions, 'user.session.created')).toMatchObject([
    { session_id: first.id, ip, user_agent: 'First browser', granted_scopes: [WRITE] },
    { session_id: second.id, ip, user_agent: 'Second browser', login_method: 'passkey' },
  ]);
  expect(exported.session_use.map(({ session_id }) => session_id)).toContain(second.id);
});

test('it has each step-up with its metadata, also one that was never collected', () => {
  expect(dataOf(exported.step_ups, 'challenge.opened')).toMatchObject([
    { metadata: SPENT },
    { metadata: UNCOLLECTED },
  ]);
  expect(dataOf(exported.step_ups, 'challenge.step.completed')).toHaveLength(2);
  expect(dataOf(exported.sessions, 'user.stepup.granted')).toHaveLength(1);
  expect(dataOf(exported.redemptions, 'grant.redeemed')).toMatchObject([{ scope: TRANSFER }]);
});

test("it has each notice and a recovery of the person's own, but no notice's link", async () => {
  const telling = await TestApp.create();
  const inbox = await openNoticeInbox(telling);
  await telling.configure('recovery', { wait_seconds: 60 });
  const { userId, session } = await telling.enrol();
  await ok(session.call('POST', 'me/recovery'));
  await activityOf(telling, userId, 'user.notice.delivered', 2);

  const found = await ok(tryExport(telling, userId));
  expect(dataOf(found.notices, 'notice.issued')).toContainEqual(
    expect.objectContaining({
      notice: 'passkey_added',
      details: [expect.objectContaining({ ip: expect.any(String), passkey: expect.any(Object) })],
    }),
  );
  expect(dataOf(found.notices, 'user.notice.delivered')).toHaveLength(2);
  expect(dataOf(found.account_history, 'user.recovery.requested')).toHaveLength(1);
  expect(found.recovery_notices).toHaveLength(1);
  for (const notice of inbox.notices())
    expect(JSON.stringify(found)).not.toContain(tokenOf(notice).split('.')[1]);
});

test('it is audited, and is itself among the management actions', async () => {
  expect(exported.management_actions.map(({ type, caused_by }) => [type, caused_by])).toEqual([
    ['user.login_token.created', 'management_key'],
    ['user.login_token.created', 'management_key'],
    ['user.exported', 'management_key'],
  ]);
  await eventually(async () => {
    const { events } = await ok(app.manage('GET', `audit?type=user.exported&user_id=${userId}`));
    expect(events).toMatchObject([{ actor: expect.stringMatching(/^key_/) }]);
  });
});

test('it has nothing of another person and no secret, and says what it lacks', () => {
  const text = JSON.stringify(exported);
  const foreign = [other.userId, other.session.id, other.passkey.id, 'of another', '"key_'];
  expect([...foreign, ...secrets].filter((each) => text.includes(each))).toEqual([]);
  expect(exported.not_included.join()).toContain('archive');
});

test("another app's user and a deleted one are not found", async () => {
  expect(await tryExport(await TestApp.bare(), userId)).toBeRefused(404, 'not_found');
  await ok(app.manage('DELETE', `users/${other.userId}`));
  expect(await tryExport(app, other.userId)).toBeRefused(404, 'not_found');
});
