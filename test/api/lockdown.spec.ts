import { describe, expect, test } from '@jest/globals';
import { activityOf } from '#test/activity';
import { Authenticator } from '#test/authenticator';
import { ok } from '#test/http';
import { startReceiver, subscribe } from '#test/receiver';
import { email, entry, instant, step, TestApp, TRANSFER, WRITE } from '#test/test-app';

const BY_EMAIL = { identifier_types: ['email_address'], steps: [step('verify_email')] };
const ENTRIES = [
  ...[entry(TRANSFER), entry(TRANSFER, BY_EMAIL), entry(WRITE), entry(WRITE, BY_EMAIL)],
  ...[instant('holder', { identifier_types: ['passkey'] }), instant('anyone')],
  { scope: 'prld:email:register', mode: 'managed' },
];

function expectSentToSupport(answer, status, code) {
  expect(answer).toBeRefused(status, code);
  expect(answer.body.cause).toBe('recovery_required');
}

describe.each(['strict', 'compatible'])('under %s, a lockdown', (level) => {
  /** A user with two passkeys. */
  async function setUp() {
    const app = await TestApp.create({ level, entries: ENTRIES });
    const [address, own, stolen] = [email(), new Authenticator(), new Authenticator()];
    const userId = await app.createUser({ identifiers: [address], external_id: '7' });
    const session = await app.signIn(userId);
    await ok(session.register(own));
    await session.stepUp(WRITE, own);
    await ok(session.register(stolen));
    const tryLockDown = (body) => app.manage('POST', `users/${userId}/lockdown`, body);
    const lockDown = async (body) => (await ok(tryLockDown(body))).user;
    const isLocked = async () =>
      (await ok(app.manage('GET', `users/${userId}`))).user.recovery_required;
    const recover = async () => app.finalize(await app.loginToken(userId, { recovery: true }));
    return { app, userId, address, session, own, stolen, tryLockDown, lockDown, isLocked, recover };
  }

  test('voids at once every passkey, session, login, recovery and approval', async () => {
    const { app, userId, address, session, own, stolen, lockDown } = await setUp();
    const hook = await subscribe(app, ['user.locked_down']);
    const thief = await app.signInWithPasskey(stolen);
    await thief.stepUp(TRANSFER, stolen);
    const approval = await session.approve(TRANSFER, stolen);
    const logins = [
      (await ok(app.tryPasskey(stolen))).challenge_token,
      await app.loginToken(userId),
      await app.loginToken(userId, { recovery: true }),
    ];

    expect(await lockDown({ remove_passkeys: 'all' })).toMatchObject({
      status: 'active',
      recovery_required: true,
      identifiers: [address],
    });
    for (const passkey of [own, stolen])
      expect(await app.tryPasskey(passkey)).toBeRefused(401, 'unauthorized');
    for (const token of logins)
      expect(await app.tryFinalize(token)).toBeRefused(400, 'invalid_challenge_token');
    expect(await session.tryRefresh(approval)).toBeRefused(401, 'unauthorized');
    const spending = { access_token: thief.accessToken, scope: TRANSFER };
    expect(await app.manage('POST', 'grants/redeem', spending)).toBeRefused(401, 'unauthorized');
    expect((await ok(app.manage('GET', 'users?has_passkey=true'))).users).toEqual([]);

    const [{ payload }] = await hook.received(1);
    expect(payload).toEqual({
      ...{ user_id: userId, generation: 1, removed_passkeys: 'all', actor: 'root' },
      ...{ locked_down_at: expect.any(String), stream_version: expect.any(Number) },
    });
    for (const type of ['user.passkey.deleted', 'user.session.revoked']) {
      const reasons = (await activityOf(app, userId, type, 2)).map((event) => event.payload.reason);
      expect(reasons).toEqual(['admin', 'admin']);
    }
  });

  test('lets no password or code add a passkey or stand in for one, until a recovery has added one', async () => {
    const { app, userId, address, lockDown, isLocked, recover } = await setUp();
    const inbox = await app.openInbox();
    await ok(
      app.manage('POST', 'config/login/otp', { channel_type: 'email', granted_scopes: [WRITE] }),
    );
    await lockDown({ remove_passkeys: 'all' });

    const { check } = await app.startCode({ identifier: address });
    const thieves = [
      await app.signIn(userId),
      await app.finalize((await ok(check(inbox.last().code))).challenge_token),
      await app.finalize(
        (await ok(app.manage('POST', 'hand_overs', { external_id: '7' }))).challenge_token,
      ),
    ];
    for (const thief of thieves) {
      expect(await thief.refresh()).toMatchObject({ scope: '', has_passkey: false });
      expectSentToSupport(await thief.beginRegistration(), 403, 'insufficient_scope');
      expectSentToSupport(
        await thief.call('POST', 'me/revoke?target=all'),
        403,
        'insufficient_scope',
      );
      for (const scope of [TRANSFER, WRITE, 'holder']) {
        expectSentToSupport(await thief.requestStepUp(scope), 400, 'passkey_step_unavailable');
      }
      const planting = await thief.requestStepUp('prld:email:register', {
        identifier: email().value,
      });
      expectSentToSupport(planting, 403, 'scope_not_allowed');
      expect((await thief.stepUp('anyone')).scope).toBe('anyone');
    }

    const [owner, replacement] = [await recover(), new Authenticator()];
    expect(await isLocked()).toBe(true);
    await ok(owner.register(replacement));
    expect(await isLocked()).toBe(false);
    expect((await owner.stepUp(TRANSFER, replacement)).scope).toBe(TRANSFER);
    for (const thief of thieves) expect((await thief.refresh()).scope).toBe('');
  });

  test('is not passed by a hook that would choose a weaker step', async () => {
    const { app, userId, lockDown } = await setUp();
    const { url } = await startReceiver(() => ({
      body: { status: 'continue', grant_mode: 'single-use', granted_for: 60 },
    }));
    const delegated = { scope: TRANSFER, mode: 'delegated', delegated: { delegation_hook: url } };
    await app.configure('stepup', { allowed_scopes: [delegated] });
    await lockDown({ remove_passkeys: 'all' });
    expectSentToSupport(
      await (await app.signIn(userId)).requestStepUp(),
      400,
      'passkey_step_unavailable',
    );
  });

  test.each([
    ['a sign-in', ({ app, own }) => app.signInWithPasskey(own)],
    ['a step-up', async ({ app, userId, own }) => (await app.signIn(userId)).stepUp(TRANSFER, own)],
  ])('that keeps a passkey ends with its use in %s, and can begin again', async (_name, use) => {
    const given = await setUp();
    const { app, userId, own, stolen, lockDown, isLocked } = given;
    await lockDown({ remove_passkeys: [stolen.id] });
    const byPassword = await app.signIn(userId);
    expect(await byPassword.refresh()).toMatchObject({ scope: '', has_passkey: true });
    expect((await byPassword.passkeys()).map(({ credential_id }) => credential_id)).toEqual([
      own.id,
    ]);
    expect(await app.tryPasskey(stolen)).toBeRefused(401, 'unauthorized');
    await app.tryPasskey(own, { wrongKey: true });
    expect(await isLocked()).toBe(true);

    await use(given);
    expect(await isLocked()).toBe(false);
    await activityOf(app, userId, 'user.passkey.deleted', 1);
    await lockDown({ remove_passkeys: [stolen.id, own.id] });
    expect(await isLocked()).toBe(true);
    expect((await (await app.signIn(userId)).refresh()).has_passkey).toBe(false);
  });

  test('removes addresses, which no hand-over adds again while it lasts', async () => {
    const { app, userId, address, lockDown, recover } = await setUp();
    const handOver = async () => {
      await ok(
        app.manage('POST', 'hand_overs', {
          external_id: '7',
          email: address.value,
          email_verified: true,
        }),
      );
      return (await ok(app.manage('GET', `users/${userId}`))).user.identifiers;
    };
    const body = {
      remove_passkeys: 'all',
      remove_identifiers: [email(address.value.toUpperCase())],
    };
    await handOver();
    expect((await lockDown(body)).addresses).toEqual([]);
    for (const request of [body, {}]) {
      expect((await lockDown(request)).identifiers).toEqual([]);
      expect(await handOver()).toEqual([]);
    }
    await activityOf(app, userId, 'user.identifier.deleted', 1);
    await ok((await recover()).register(new Authenticator()));
    expect(await handOver()).toContainEqual(address);
  });

  test("refuses what is not the user's, and then changes nothing", async () => {
    const { session, tryLockDown, isLocked } = await setUp();
    for (const [body, code, cause] of [
      [{ remove_passkeys: 'ALL' }, 'invalid_request', /remove_passkeys must be/],
      [{ remove_passkeys: [7] }, 'invalid_request', /remove_passkeys must be/],
      [
        { remove_passkeys: [new Authenticator().id] },
        'invalid_request',
        /remove_passkeys\[0\] is not this user's/,
      ],
      [
        { remove_identifiers: [email()] },
        'invalid_request',
        /remove_identifiers\[0\] is not this user's/,
      ],
      [{ remove_identifiers: [email('nobody')] }, 'invalid_identifier', /remove_identifiers/],
    ]) {
      expect(await tryLockDown(body)).toBeRefused(400, code, cause);
    }
    expect([await isLocked(), (await session.passkeys()).length]).toEqual([false, 2]);
  });
});
