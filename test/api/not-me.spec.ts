import { describe, expect, test } from '@jest/globals';
import { activityOf } from '#test/activity';
import { Authenticator } from '#test/authenticator';
import { ok } from '#test/http';
import { openNoticeInbox, tokenOf } from '#test/notices';
import { email, entry, step, TestApp, TRANSFER, WRITE } from '#test/test-app';
import { race, tally } from '#test/waiting';

const BY_EMAIL = { identifier_types: ['email_address'], steps: [step('verify_email')] };
const ENTRIES = [entry(TRANSFER), entry(TRANSFER, BY_EMAIL), entry(WRITE), entry(WRITE, BY_EMAIL)];

async function setUp(level = 'strict') {
  const app = await TestApp.create({ level, entries: ENTRIES });
  const [inbox, address] = [await openNoticeInbox(app), email()];
  const userId = await app.createUser({ identifiers: [address] });
  const manage = (method, path, body?) => ok(app.manage(method, `users/${userId}${path}`, body));
  /** Does something, and returns the token of the next notice of that kind. */
  const linkAfter = async (notice, action) => {
    const filter = { notice, to: address.value };
    const sent = inbox.notices(filter).length;
    await action();
    return tokenOf(await inbox.notice(filter, sent + 1));
  };
  const add = async (session, approver?) => {
    const passkey = new Authenticator();
    if (approver) await session.stepUp(WRITE, approver);
    await ok(session.register(passkey, {}, { nickname: 'Phone' }));
    return passkey;
  };
  const addAndTell = async (session, approver?) => {
    let passkey;
    const link = await linkAfter(
      'passkey_added',
      async () => (passkey = await add(session, approver)),
    );
    return Object.assign(passkey, { link });
  };
  return {
    ...{ app, inbox, address, userId, manage, linkAfter, add, addAndTell },
    dispute: (token) => app.front('POST', 'notices/dispute', { token }),
    inspect: (token) => ok(app.front('POST', 'notices/inspect', { token })),
    kept: async () =>
      (await manage('GET', '/passkeys')).credentials.map((each) => each.credential_id),
    recover: async () => app.finalize(await app.loginToken(userId, { recovery: true })),
  };
}

describe.each(['strict', 'compatible'])('under %s, "not me"', (level) => {
  test("throws out a thief's first passkey, signs nobody in, and opens no fallback", async () => {
    const { app, userId, manage, addAndTell, dispute, inspect, kept } = await setUp(level);
    const thief = await app.signIn(userId);
    const stolen = await addAndTell(thief);
    expect(await inspect(stolen.link)).toMatchObject({
      ...{ status: 'open', notice: 'passkey_added', removes_passkeys: 1, keeps_passkeys: 0 },
      events: [{ passkey: { nickname: 'Phone' } }],
    });
    await thief.refresh();

    const { status, headers } = await dispute(stolen.link);
    expect([status, headers['set-cookie'], headers['x-refresh-token']]).toEqual([
      204,
      undefined,
      undefined,
    ]);
    expect(await thief.tryRefresh()).toBeRefused(401, 'unauthorized');
    expect(await app.tryPasskey(stolen)).toBeRefused(401, 'unauthorized');
    expect([await kept(), (await manage('GET', '')).user.recovery_required]).toEqual([[], true]);

    const again = await app.signIn(userId);
    expect(await again.beginRegistration()).toBeRefused(403, 'insufficient_scope');
    for (const scope of [TRANSFER, WRITE]) {
      expect(await again.requestStepUp(scope)).toBeRefused(400, 'passkey_step_unavailable');
    }
    const [lockdown] = await activityOf(app, userId, 'user.locked_down', 1);
    expect(lockdown.payload.notice_id).toBe(stolen.link.split('.')[0]);
  });

  test('removes all that the passkey approved, also through one that has gone, and nothing older', async () => {
    const { app, userId, manage, add, addAndTell, dispute, inspect, kept } = await setUp(level);
    const session = await app.signIn(userId);
    const own = await addAndTell(session);
    const first = await addAndTell(session, own);
    const second = await add(session, first);
    await add(session, second);
    const alsoOwn = await add(session, own);
    for (const { id } of [first, second]) await manage('DELETE', `/passkeys/${id}`);

    expect(await inspect(first.link)).toMatchObject({ removes_passkeys: 1, keeps_passkeys: 2 });
    await ok(dispute(first.link));
    expect(await kept()).toEqual([own.id, alsoOwn.id]);
    await app.signInWithPasskey(own);
    expect((await manage('GET', '')).user.recovery_required).toBe(false);
  });
});

test('a link works once, also in a race, and shows nothing afterwards', async () => {
  const { app, userId, addAndTell, dispute, inspect } = await setUp();
  const { link } = await addAndTell(await app.signIn(userId));
  expect(tally(await race(6, () => dispute(link)))).toEqual({ 204: 1, token_reused: 5 });
  expect(await inspect(link)).toEqual({ status: 'used', locale: null });
  await activityOf(app, userId, 'user.locked_down', 1);
});

test('a forged link, one of another app, and one of an erased user are refused', async () => {
  const { app, userId, manage, addAndTell, dispute, inspect } = await setUp();
  const { link } = await addAndTell(await app.signIn(userId));
  const [id] = link.split('.');
  const others = [id, `${id}.`, `${link}.`, link.slice(0, -1), await app.loginToken(userId)];
  for (const token of others)
    expect(await dispute(token)).toBeRefused(400, 'invalid_challenge_token');
  expect(await dispute(7)).toBeRefused(400, 'bad_request', /token/);
  expect(await (await setUp()).dispute(link)).toBeRefused(400, 'invalid_challenge_token');
  expect(await app.tryFinalize(link)).toBeRefused(400, 'invalid_challenge_token');

  await manage('DELETE', '');
  expect(await inspect(link)).toEqual({ status: 'void', locale: null });
  expect(await dispute(link)).toBeRefused(400, 'invalid_challenge_token');
});

test("a desk's recovery voids earlier links, and its passkey cannot be removed from the mailbox", async () => {
  const { app, userId, addAndTell, dispute, inspect, kept, recover } = await setUp();
  const lost = await addAndTell(await app.signIn(userId));
  const recovered = await addAndTell(await recover());
  expect((await inspect(lost.link)).status).toBe('void');
  expect(await dispute(lost.link)).toBeRefused(400, 'invalid_challenge_token', /void/);

  expect(await inspect(recovered.link)).toMatchObject({ removes_passkeys: 0, keeps_passkeys: 2 });
  await ok(dispute(recovered.link));
  expect(await kept()).toEqual([lost.id, recovered.id]);
});

test("the notice of a desk's recovery stops that recovery", async () => {
  const { app, userId, linkAfter, dispute } = await setUp();
  let token;
  const link = await linkAfter('recovery_started', async () => {
    token = await app.loginToken(userId, { recovery: true });
  });
  await ok(dispute(link));
  expect(await app.tryFinalize(token)).toBeRefused(400, 'invalid_challenge_token');
});

test('once its address has left the user, only the notice of that change works, and restores nothing', async () => {
  const { app, userId, address, manage, linkAfter, addAndTell, dispute, kept } = await setUp();
  const passkey = await addAndTell(await app.signIn(userId));
  const link = await linkAfter('address_changed', () => manage('DELETE', '/identifiers', address));
  expect(await dispute(passkey.link)).toBeRefused(400, 'invalid_challenge_token');

  await ok(dispute(link));
  const { user } = await manage('GET', '');
  expect([user.recovery_required, await kept()]).toEqual([true, [passkey.id]]);
  expect(user.identifiers).not.toContainEqual(address);
});

test('the notice of a removal brings no passkey back, and that of a clone releases none', async () => {
  const { app, userId, manage, linkAfter, add, dispute } = await setUp();
  await app.setPasskeySettings({ on_cloned_passkey: 'quarantine' });
  const session = await app.signIn(userId);
  const key = await add(session);
  const other = await add(session, key);
  await app.signInWithPasskey(key, { signCount: 5 });
  const links = [
    await linkAfter('passkey_removed', () => manage('DELETE', `/passkeys/${other.id}`)),
    await linkAfter('passkey_cloned', () => app.tryPasskey(key, { signCount: 4 })),
  ];
  for (const link of links) await ok(dispute(link));
  expect((await manage('GET', '/passkeys')).credentials).toMatchObject([
    { credential_id: key.id, quarantined: true },
  ]);
});

test('a release from quarantine does not hide a passkey, or what it approves, from its link', async () => {
  const { app, userId, manage, add, addAndTell, dispute, kept } = await setUp();
  await app.setPasskeySettings({ on_cloned_passkey: 'quarantine' });
  const session = await app.signIn(userId);
  const key = await addAndTell(session);
  for (const signCount of [5, 4]) await app.tryPasskey(key, { signCount });
  await manage('POST', `/passkeys/${key.id}/release`);
  await add(session, await add(session, key));
  await ok(dispute(key.link));
  expect(await kept()).toEqual([]);
});

test("the desk's answer has the whole link, which a page can inspect without spending it", async () => {
  const { app, userId, manage } = await setUp();
  const start = (more?) => manage('POST', '/login_tokens', { recovery: true, ...more });
  const inspect = (token) => app.front('POST', 'recovery/inspect', { token });
  const statusOf = async ({ challenge_token }) => (await ok(inspect(challenge_token))).status;

  const first = await start();
  expect(first.url).toBe(
    `https://example.com/apps/${app.id}/pages/recover#${first.challenge_token}`,
  );
  expect([await statusOf(first), await statusOf(first)]).toEqual(['open', 'open']);
  await app.finalize(first.challenge_token);
  expect(await statusOf(first)).toBe('used');
  expect((await start({ code_challenge: 'a'.repeat(43) })).url).toBeUndefined();
  expect(await statusOf(first)).toBe('replaced');
  expect(await inspect(await app.loginToken(userId))).toBeRefused(400, 'invalid_challenge_token');

  await ok(app.manage('DELETE', 'config/pages'));
  expect((await start()).url).toBeUndefined();
});
