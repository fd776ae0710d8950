import { describe, expect, test } from '@jest/globals';
import { activityOf } from '#test/activity';
import { Authenticator } from '#test/authenticator';
import { ok } from '#test/http';
import { openNoticeInbox, tokenOf } from '#test/notices';
import { email, phone, TestApp, WRITE } from '#test/test-app';
import { eventually } from '#test/waiting';

const CHROME =
  'Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/141.0.0.0 Safari/537.36';
const [DELIVERED, FAILED] = ['user.notice.delivered', 'user.notice.failed'];

async function setUp({ identifiers = [email()], entries, ...options } = {}) {
  const app = await TestApp.create({ entries });
  const inbox = await openNoticeInbox(app, options);
  const userId = await app.createUser({ identifiers });
  const manage = (method, path, body) => ok(app.manage(method, `users/${userId}/${path}`, body));
  const signIn = async (agent = CHROME) =>
    app.finalize(await app.loginToken(userId, { granted_scopes: [WRITE] }), {
      'user-agent': agent,
    });
  const addPasskey = async (session, body) => {
    const passkey = new Authenticator();
    await ok((session ?? (await signIn())).register(passkey, undefined, body));
    return passkey;
  };
  const inspect = (notice) => ok(app.front('POST', 'notices/inspect', { token: tokenOf(notice) }));
  const outcomes = async (type, count) =>
    (await activityOf(app, userId, type, count)).map(({ payload }) => payload);
  const [{ value: to } = {}] = identifiers;
  return { app, inbox, userId, to, manage, signIn, addPasskey, inspect, outcomes };
}

const verified = (address) => ({ email: address, email_verified: true });
const summaryOf = (notices) => notices.map(({ notice, to }) => `${notice} ${to}`).sort();

describe('a new passkey', () => {
  test('is told to every address, with the device, the time and a link of its own', async () => {
    const identifiers = [email(), email(), phone('+14155550123')];
    const { app, inbox, userId, addPasskey, inspect, outcomes } = await setUp({ identifiers });
    await addPasskey(undefined, { nickname: 'Work laptop' });

    const delivered = await outcomes(DELIVERED, 3);
    const notices = inbox.notices();
    expect(summaryOf(notices)).toEqual(
      identifiers.map(({ value }) => `passkey_added ${value}`).sort(),
    );
    const [mail] = inbox.notices({ to: identifiers[0].value });
    expect(mail).toEqual({
      ...{ app_id: app.id, channel: 'email', to: identifiers[0].value, user_id: userId },
      ...{ notice: 'passkey_added', locale: 'en', subject: expect.stringMatching(/passkey/i) },
      text: expect.stringMatching(/\d:\d\d.*UTC[^]*Chrome on Windows[^]*Work laptop/),
      url: expect.stringContaining(`/apps/${app.id}/pages/not-me#ntc_`),
    });
    for (const { text, url } of notices) expect(text).toContain(url);
    expect(delivered.map(({ notice_id }) => notice_id).sort()).toEqual(
      notices.map((notice) => tokenOf(notice).split('.')[0]).sort(),
    );
    expect(await inspect(mail)).toMatchObject({
      status: 'open',
      events: [{ device: 'Chrome on Windows', passkey: { nickname: 'Work laptop' } }],
    });
  });

  test("lets no word of a thief's header or nickname become a link", async () => {
    const { inbox, signIn, addPasskey } = await setUp();
    const nickname = 'see https://evil.example/x';
    await addPasskey(await signIn('Call evil.example/1.0 now'), { nickname });
    const { subject, text } = await inbox.notice();
    expect(subject + text).not.toMatch(/evil\.example|Call/);
  });

  test("is told in the user's language, and without a link while the pages are off", async () => {
    const { app, inbox } = await setUp({ pages: null });
    const person = { external_id: '7', locale: 'de-CH', ...verified('ada@example.com') };
    const { challenge_token } = await ok(app.manage('POST', 'hand_overs', person));
    const session = await app.finalize(challenge_token, { 'accept-language': 'ja' });
    await ok(session.register(new Authenticator()));
    const notice = await inbox.notice();
    expect([notice.notice, notice.locale, notice.url]).toEqual(['passkey_added', 'de', undefined]);
  });

  test('is gathered in a flood, which hides no other notice and loses no passkey', async () => {
    const { inbox, manage, signIn, inspect } = await setUp();
    const passkeys = Array.from({ length: 6 }, () => new Authenticator());
    const finishes = await Promise.all(
      passkeys.map(async (passkey, n) => {
        const session = await signIn();
        const body = await session.prepareRegistration(passkey, undefined, { nickname: `${n}` });
        return () => ok(session.finishRegistration(body));
      }),
    );
    await Promise.all(finishes.map((finish) => finish()));
    await manage('DELETE', `passkeys/${passkeys[0].id}`);
    await inbox.notice({ notice: 'passkey_removed' });

    await eventually(async () => {
      const links = await Promise.all(inbox.notices({ notice: 'passkey_added' }).map(inspect));
      const nicknames = links
        .flatMap(({ events }) => events)
        .map(({ passkey }) => passkey.nickname);
      expect(nicknames.sort()).toEqual(['0', '1', '2', '3', '4', '5']);
    }, 60_000);
    expect(inbox.notices({ notice: 'passkey_added' }).length).toBeLessThanOrEqual(4);
  });
});

describe('a change of address', () => {
  const handOver = (app, external_id, address) =>
    ok(app.manage('POST', 'hand_overs', { external_id, ...verified(address) }));

  test('is told once to the old and the new one, but a first address is not', async () => {
    const { app, inbox, manage, inspect } = await setUp({ identifiers: [] });
    await manage('POST', 'identifiers', email());
    const { user_id } = await handOver(app, '7', 'old@example.com');
    await handOver(app, '7', 'new@example.com');

    await activityOf(app, user_id, DELIVERED, 2);
    expect(summaryOf(inbox.notices())).toEqual([
      'address_changed new@example.com',
      'address_changed old@example.com',
    ]);
    const link = await inspect(await inbox.notice({ to: 'old@example.com' }));
    expect([link.status, link.events.length]).toEqual(['open', 1]);
  });

  test('names the device of the session that added one', async () => {
    const scope = 'prld:email:register';
    const { inbox, to, signIn, inspect } = await setUp({ entries: [{ scope, mode: 'managed' }] });
    const session = await signIn();
    await session.refresh(await session.approveByCode(scope, inbox, { identifier: email().value }));

    const notice = await inbox.notice({ notice: 'address_changed', to });
    expect(notice.text).toContain('Chrome on Windows');
    expect(await inspect(notice)).toMatchObject({ events: [{ device: 'Chrome on Windows' }] });
  });

  test('gives no link to an address that has moved to another user', async () => {
    const respond = () => ({ status: 503 });
    const { app, inbox } = await setUp({ respond });
    await handOver(app, '8', 'other@example.com');
    const { user_id } = await handOver(app, '7', 'shared@example.com');
    await handOver(app, '8', 'shared@example.com');
    await activityOf(app, user_id, FAILED, 1);
    const seen = inbox.notices({ user_id }).length;
    expect(await inbox.notice({ user_id }, seen + 1)).not.toHaveProperty('url');
  });
});

describe('other notices', () => {
  test('a lockdown sends one, without a link, and none to the address that it removes', async () => {
    const [own, thiefs] = [email(), email()];
    const send = ['locked_down', 'passkey_removed', 'address_changed', 'recovery_started'];
    const { app, inbox, userId, manage, addPasskey, outcomes } = await setUp({
      ...{ identifiers: [own, thiefs], send },
    });
    await addPasskey();
    await manage('POST', 'lockdown', { remove_passkeys: 'all', remove_identifiers: [thiefs] });
    await activityOf(app, userId, 'user.passkey.deleted', 1);
    await app.loginToken(userId, { recovery: true });

    await outcomes(DELIVERED, 2);
    expect(summaryOf(inbox.notices())).toEqual([
      `locked_down ${own.value}`,
      `recovery_started ${own.value}`,
    ]);
    expect(inbox.notices({ notice: 'locked_down' })[0]).not.toHaveProperty('url');
  });

  test('revoking everything is told, with the device that did it', async () => {
    const { inbox, signIn, addPasskey } = await setUp({ send: ['passkey_removed'] });
    const session = await signIn();
    await addPasskey(session);
    await ok((await signIn()).call('POST', 'me/revoke?target=all'));
    expect(await inbox.notice()).toMatchObject({
      notice: 'passkey_removed',
      text: expect.stringContaining('Chrome on Windows'),
    });
  });

  test('a cloned passkey is told by its name', async () => {
    const { app, inbox, signIn } = await setUp({ send: ['passkey_cloned'] });
    const passkey = new Authenticator({ counts: true });
    await ok((await signIn()).register(passkey, undefined, { nickname: 'Blue key' }));
    await ok(app.tryPasskey(passkey, { signCount: 9 }));
    await app.tryPasskey(passkey, { signCount: 3 });
    expect(await inbox.notice()).toMatchObject({
      notice: 'passkey_cloned',
      text: expect.stringContaining('Blue key'),
    });
  });

  test("a request for a recovery is told apart from the desk's, and its delivery starts the wait", async () => {
    const { app, inbox, userId, signIn, addPasskey, outcomes } = await setUp({
      ...{ identifiers: [email(), email()], send: ['recovery_started'] },
    });
    await app.configure('recovery', { wait_seconds: 86_400 });
    await addPasskey();
    await app.loginToken(userId, { recovery: true });
    await outcomes(DELIVERED, 2);

    const { promise, resolve } = Promise.withResolvers();
    inbox.respond = () => promise;
    const session = await signIn();
    await ok(session.call('POST', 'me/recovery'));
    const notices = await inbox.awaitNotices({}, 4);
    expect(new Set(notices.map(({ subject }) => subject)).size).toBe(2);
    expect((await ok(session.call('GET', 'me/recovery'))).status).toBe('pending');
    resolve();
    await outcomes(DELIVERED, 4);
    expect((await ok(session.call('GET', 'me/recovery'))).status).toBe('waiting');
  });
});

describe('the timeline', () => {
  test('shows a failure, and then the retry that delivers the same message', async () => {
    const { inbox, addPasskey, outcomes } = await setUp({ respond: () => ({ status: 503 }) });
    await addPasskey();
    const [failure] = await outcomes(FAILED, 1);
    expect(failure).toMatchObject({ channel: 'email', reason: 'unavailable', will_retry: true });
    inbox.respond = () => {};
    expect(await outcomes(DELIVERED, 1)).toMatchObject([{ notice_id: failure.notice_id }]);
    expect(inbox.notices().at(-1)).toEqual(inbox.notices()[0]);
  });

  test.each([
    ['refused', { respond: () => ({ status: 422 }) }],
    ['no_address', { identifiers: [] }],
    ['no_channel', { identifiers: [phone('+14155550124')] }],
  ])('shows a notice that cannot be sent: %s', async (reason, options) => {
    const { app, inbox, addPasskey, outcomes } = await setUp(options);
    await app.configure('delivery', { email: { hook_url: inbox.url } });
    await addPasskey();
    expect(await outcomes(FAILED, 1)).toMatchObject([
      { notice: 'passkey_added', reason, will_retry: false },
    ]);
  });
});

test('the settings warn of what is missing, and refuse an unknown kind', async () => {
  const app = await TestApp.create();
  expect((await app.configure('notices', {})).warnings).toEqual([
    expect.stringContaining('config/delivery'),
    expect.stringContaining('config/pages'),
  ]);
  await openNoticeInbox(app);
  expect((await app.configure('notices', {})).warnings ?? []).toEqual([]);
  const unknown = await app.manage('PUT', 'config/notices', { send: ['birthday'] });
  expect(unknown).toBeRefused(400, 'invalid_request');
});
