import { describe, expect, test } from '@jest/globals';
import { Authenticator } from '#test/authenticator';
import { ok } from '#test/http';
import { email, TestApp, TRANSFER } from '#test/test-app';
import { race, serverTimeReaches, tally } from '#test/waiting';

// What a backend uses to start and end a session of its own.

const redeem = (app, { accessToken }, more) =>
  app.manage('POST', 'logins/redeem', { access_token: accessToken, ...more });
const statusOf = async (app, id) => (await ok(app.manage('GET', `sessions/${id}`))).status;

async function signInByCode(app, identifier) {
  const inbox = await app.openInbox();
  await ok(app.manage('POST', 'config/login/otp', { channel_type: 'email' }));
  const { check } = await app.startCode({ identifier });
  return app.finalize((await ok(check(inbox.last().code))).challenge_token);
}

describe('auth_time and amr', () => {
  test('say when and how the session was signed in, whatever it does later', async () => {
    const app = await TestApp.create();
    const { session, passkey } = await app.enrol();
    const byPasskey = await app.signInWithPasskey(passkey);
    const { auth_time, iat, amr } = byPasskey.claims;
    expect([amr, auth_time]).toEqual([['pop'], expect.closeTo(iat, -1)]);
    await serverTimeReaches(app.target, iat + 1);
    expect(await byPasskey.refresh()).toMatchObject({ auth_time, amr });
    expect(await session.stepUp(TRANSFER, passkey)).not.toHaveProperty('amr');
    expect((await signInByCode(app, email())).claims.amr).toEqual(['otp']);
  });

  test("are the app's own where its mapping names them, also without a value", async () => {
    const app = await TestApp.create();
    await app.configure('claims', { mapping: { amr: ['mfa'], auth_time: { $custom_claim: 'x' } } });
    const { claims } = await app.signInWithPasskey((await app.enrol()).passkey);
    expect([claims.amr, claims.auth_time]).toEqual([['mfa'], undefined]);
  });
});

describe('logins/redeem', () => {
  test('names the user and the passkey once, for any token of the session', async () => {
    const app = await TestApp.create();
    const [userId, passkey] = [await app.createUser({ external_id: '7' }), new Authenticator()];
    await ok((await app.signIn(userId)).register(passkey));
    const session = await app.signInWithPasskey(passkey);
    const answers = await race(6, () => redeem(app, session));
    expect(tally(answers)).toEqual({ 200: 1, token_reused: 5 });
    expect(answers.find(({ status }) => status === 200).body).toEqual({
      user_id: userId,
      external_id: '7',
      session_id: session.id,
      credential_id: passkey.id,
      auth_time: session.claims.auth_time,
    });
    await session.refresh();
    expect(await redeem(app, session)).toBeRefused(409, 'token_reused');
  });

  test('refuses every other way of signing in, whatever the claims say', async () => {
    const app = await TestApp.create();
    await app.configure('claims', { mapping: { amr: ['pop'] } });
    const { session, passkey, userId } = await app.enrol();
    await session.stepUp(TRANSFER, passkey);
    const recovered = await app.finalize(await app.loginToken(userId, { recovery: true }));
    for (const each of [session, recovered, await signInByCode(app, email())]) {
      expect(await redeem(app, each)).toBeRefused(403, 'insufficient_scope', /No passkey/);
    }
  });

  test('refuses a sign-in that is older than max_age, or whose passkey has gone', async () => {
    const app = await TestApp.create();
    const { passkey, userId } = await app.enrol();
    const session = await app.signInWithPasskey(passkey);
    await serverTimeReaches(app.target, session.claims.auth_time + 3);
    await session.refresh();
    expect(await redeem(app, session, { max_age: 1 })).toBeRefused(
      403,
      'insufficient_scope',
      /1 seconds/,
    );
    for (const max_age of [0, 601, '60']) {
      expect(await redeem(app, session, { max_age })).toBeRefused(
        400,
        'invalid_request',
        /max_age/,
      );
    }
    await ok(app.manage('DELETE', `users/${userId}/passkeys/${passkey.id}`));
    expect(await redeem(app, session)).toBeRefused(403, 'insufficient_scope', /no longer counts/);
  });
});

test.each([
  ['logins/redeem', {}],
  ['grants/redeem', { scope: TRANSFER }],
])("a 401 of %s says whether the customer's token is its cause", async (route, more) => {
  const [app, other] = [await TestApp.create(), await TestApp.create()];
  const { passkey, userId } = await app.enrol();
  const session = await app.signInWithPasskey(passkey);
  await session.stepUp(TRANSFER, passkey);
  const causeOf = async (caller, access_token) => {
    const answer = await caller.manage('POST', route, { access_token, ...more });
    expect(answer).toBeRefused(401, 'unauthorized');
    return answer.body.cause;
  };
  expect(
    await causeOf(app.via({ ...app.target, key: 'wrong' }), session.accessToken),
  ).toBeUndefined();
  expect(await causeOf(other, session.accessToken)).toBe('access_token');
  await ok(app.manage('DELETE', `users/${userId}/sessions`));
  for (const token of [session.accessToken, 'nonsense'])
    expect(await causeOf(app, token)).toBe('access_token');
});

describe("a session's status", () => {
  test("is pending from its hand-over until it is finalized, and never another app's", async () => {
    const [app, other] = [await TestApp.create(), await TestApp.create()];
    const made = await ok(app.manage('POST', 'hand_overs', { external_id: '7' }));
    expect(await statusOf(app, made.session_id)).toBe('pending');
    await app.finalize(made.challenge_token);
    expect(await statusOf(app, made.session_id)).toBe('active');
    expect(await statusOf(other, made.session_id)).not.toBe('active');
    for (const id of ['nonsense', `ses_${'0'.repeat(26)}`, `ses_7${'z'.repeat(25)}`])
      expect(await statusOf(app, id)).toBe('ended');
  });

  test.each(
    [
      ['it is ended', 'DELETE', ({ session }) => `/sessions/${session.id}`],
      ['all sessions are ended', 'DELETE', () => '/sessions'],
      ['its passkey is removed', 'DELETE', ({ passkey }) => `/passkeys/${passkey.id}`],
      ['its user is suspended', 'PUT', () => '/status', { status: 'suspended' }],
      ['its user is locked down', 'POST', () => '/lockdown', {}],
      ['its user is erased', 'DELETE', () => '', undefined],
    ].map((row) => [row[0], row.slice(1)]),
  )('is ended as soon as %s', async (_name, [method, pathOf, body]) => {
    const app = await TestApp.create({ level: 'strict' });
    const { passkey, userId } = await app.enrol();
    const session = await app.signInWithPasskey(passkey);
    expect(await statusOf(app, session.id)).toBe('active');
    await ok(app.manage(method, `users/${userId}${pathOf({ session, passkey })}`, body));
    expect(await statusOf(app, session.id)).toBe('ended');
  });
});
