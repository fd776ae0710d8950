import { expect, test } from '@jest/globals';
import { activityOf } from '#test/activity';
import { Authenticator } from '#test/authenticator';
import { ok } from '#test/http';
import { tokenOf } from '#test/notices';
import { recoveryOf, startWaiting, userWhoCanRecover } from '#test/own-recovery';
import { phone, TestApp, TRANSFER, WRITE } from '#test/test-app';
import { race } from '#test/waiting';

// test/system/own-recovery.spec.ts moves the clock past the wait.
const setUp = (options?) => userWhoCanRecover({ wait_seconds: 3600, ...options });
const ask = (session) => session.call('POST', 'me/recovery');

function expectConflict(answer, cause) {
  expect(answer).toBeRefused(409, 'conflict');
  expect(answer.body.cause).toBe(cause);
}

test('every address is told once, and until the wait is over only a passkey adds one', async () => {
  const { app, inbox, address, userId, session, manage } = await setUp();
  const number = phone('+14155550123');
  await manage('POST', '/identifiers', number);
  expect(await recoveryOf(session)).toEqual({
    status: 'none',
    ready_at: null,
    expires_at: null,
    needs_login: false,
  });

  await race(3, () => ok(ask(session)));
  const recovery = await startWaiting(session);
  const told = await inbox.awaitNotices({ notice: 'recovery_started' }, 2);
  expect(told.map(({ to }) => to).sort()).toEqual([number.value, address.value].sort());
  expect(recovery.status).toBe('waiting');
  expect(await ok(ask(session))).toEqual(recovery);
  await activityOf(app, userId, 'user.recovery.requested', 1);

  const fresh = await app.signIn(userId);
  expect(await fresh.firstStep(WRITE)).toBe('verify_passkey');
  expect(await fresh.beginRegistration()).toBeRefused(403, 'insufficient_scope');
});

test('the wait does not start until a notice has been delivered', async () => {
  const { inbox, session } = await setUp({ respond: () => ({ status: 503 }) });
  await ok(ask(session));
  await inbox.awaitNotices({ notice: 'recovery_started' });
  expect(await recoveryOf(session)).toMatchObject({ status: 'pending', ready_at: null });

  const mendedAt = Math.floor(Date.now() / 1000);
  inbox.respond = () => {};
  expect((await startWaiting(session)).ready_at).toBeGreaterThanOrEqual(mendedAt + 3600);
});

test('a longer wait applies to a request that is under way, and a shorter one does not', async () => {
  const { app, session } = await setUp();
  const { ready_at } = await startWaiting(session);
  const readyAfter = async (wait_seconds) => {
    await app.configure('recovery', { wait_seconds });
    return (await recoveryOf(session)).ready_at - ready_at;
  };
  expect([await readyAfter(60), await readyAfter(7200)]).toEqual([0, 3600]);
});

test.each(
  Object.entries({
    'the user': ({ session }) => ok(session.call('DELETE', 'me/recovery')),
    'a passkey sign-in': ({ app, passkey }) => ok(app.tryPasskey(passkey)),
    'a passkey step-up': ({ session, passkey }) => session.approve(TRANSFER, passkey),
    '"not me"': async ({ app, inbox }) => {
      const token = tokenOf(await inbox.notice({ notice: 'recovery_started' }));
      await ok(app.front('POST', 'notices/dispute', { token }));
    },
    'a lockdown': ({ manage }) => manage('POST', '/lockdown', {}),
    "the desk's recovery": ({ manage }) => manage('POST', '/login_tokens', { recovery: true }),
    'a suspension': async ({ manage }) => {
      for (const status of ['suspended', 'active']) await manage('PUT', '/status', { status });
    },
  }),
)('%s cancels it', async (_name, cancel) => {
  const user = await setUp();
  await startWaiting(user.session);
  await cancel(user);
  const recovery = await recoveryOf(await user.app.signIn(user.userId));
  expect(recovery).toMatchObject({ status: 'cancelled', ready_at: null });
});

test('a failed assertion and the end of all sessions do not, and a new request waits anew', async () => {
  const { app, userId, passkey, session, manage } = await setUp();
  await startWaiting(session);
  await app.tryPasskey(passkey, { wrongKey: true });
  await manage('DELETE', '/sessions');
  const later = await app.signIn(userId);
  expect((await recoveryOf(later)).status).toBe('waiting');

  await ok(app.tryPasskey(passkey));
  await ok(app.tryPasskey(passkey));
  const [ended] = await activityOf(app, userId, 'user.recovery.ended', 1);
  expect(ended.payload.reason).toBe('passkey_used');
  expect((await startWaiting(later)).status).toBe('waiting');
  await activityOf(app, userId, 'user.recovery.requested', 2);
});

test('it is refused during a lockdown, without a verified address, and without a passkey', async () => {
  const { app, userId, address, passkey, session, manage } = await setUp();
  await manage('DELETE', '/identifiers', address);
  expectConflict(await ask(session), 'no_address');
  await manage('POST', '/identifiers', address);
  await manage('POST', '/lockdown', {});
  expectConflict(await ask(await app.signIn(userId)), 'recovery_required');
  await ok(app.tryPasskey(passkey));
  await ok(ask(await app.signIn(userId)));

  expectConflict(await ask(await app.signIn()), 'no_passkey');
  const person = { external_id: '7', email: 'ada@example.com', email_verified: false };
  const unverified = await app.finalize(
    (await ok(app.manage('POST', 'hand_overs', person))).challenge_token,
  );
  await ok(unverified.register(new Authenticator()));
  expectConflict(await ask(unverified), 'no_address');
});

test('it is off until it is set, and while its notice is', async () => {
  const app = await TestApp.create();
  const { session } = await app.enrol();
  for (const method of ['POST', 'GET', 'DELETE']) {
    expect(await session.call(method, 'me/recovery')).toBeRefused(403, 'not_configured');
  }
  for (const body of [{}, { wait_seconds: 59 }, { wait_seconds: 2_592_001 }]) {
    expect(await app.manage('PUT', 'config/recovery', body)).toBeRefused(
      400,
      'invalid_request',
      /wait_seconds/,
    );
  }
  await ok(app.manage('POST', 'config/login/otp', { channel_type: 'email' }));
  expect((await app.configure('recovery', { wait_seconds: 60 })).warnings).toEqual(
    [/recovery_started/, /no link/, /reads their mail/, /under a day/].map((each) =>
      expect.stringMatching(each),
    ),
  );
  expect(await ask(session)).toBeRefused(403, 'not_configured', /recovery_started/);
});
