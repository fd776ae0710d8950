import { beforeAll, describe, expect, test } from '@jest/globals';
import { createRemoteJWKSet, jwtVerify } from 'jose';
import { claimsOf, ok } from '#test/http';
import { entry, instant, step, TestApp, TRANSFER } from '#test/test-app';
import { BAD_TWISTS } from '#test/twists';
import { race, serverTimeReaches, tally } from '#test/waiting';

const UNAVAILABLE = 'passkey_step_unavailable';

let app;
beforeAll(async () => {
  const entries = [
    entry(TRANSFER),
    entry('blocked', { status: 'block', grant_mode: undefined, granted_for: undefined }),
    entry('twice', { steps: [step('verify_passkey', 2, 30), step('verify_passkey', 1, 60)] }),
    entry('code-first', { steps: [step('verify_email', 1), step('verify_passkey', 2)] }),
    entry('code-only', { steps: [step('verify_email')] }),
    entry('hurried', { steps: [step('verify_passkey', 1, 1)] }),
    entry('insists', { identifier_types: ['email_address'] }),
    instant('once'),
    instant('session', { grant_mode: 'session-bound' }),
    instant('profile', { grant_mode: 'profile-bound' }),
    instant('brief-session', { grant_mode: 'session-bound', granted_for: 3 }),
    instant('brief-profile', { grant_mode: 'profile-bound', granted_for: 3 }),
  ];
  app = await TestApp.create({ entries });
});

describe('a request', () => {
  test('under review gives a challenge token that verifies against the step-up JWKS', async () => {
    const { session, passkey } = await app.enrol();
    const metadata = { amount: '250 €', constructor: 'x' };
    const answer = await ok(session.requestStepUp(TRANSFER, metadata));
    const url = new URL(`${app.target.url}/apps/${app.id}/.well-known/step-up-jwks.json`);
    const { payload } = await jwtVerify(answer.challenge_token, createRemoteJWKSet(url));
    expect(answer.status).toBe('review');
    expect(payload).toMatchObject({
      challenge_id: expect.any(String),
      sub: session.userId,
      sid: session.id,
      scope_requested: TRANSFER,
      grant_mode: 'single-use',
      metadata,
      steps: [{ order: 1, key: 'verify_passkey', done: false, expiration_duration: 120 }],
      current_step: 'verify_passkey',
      exp: payload.iat + 120,
    });
    expect(answer.public_key_credential_request_options).toMatchObject({
      rpId: 'example.com',
      userVerification: 'required',
      allowCredentials: [{ id: passkey.id, type: 'public-key' }],
    });
  });

  test('under continue is complete at once, and under block gets no token', async () => {
    const { session } = await app.enrol();
    const answer = await ok(session.requestStepUp('once'));
    expect([answer.status, claimsOf(answer.challenge_token).current_step]).toEqual([
      'continue',
      'completed',
    ]);
    expect(await ok(session.requestStepUp('blocked'))).toEqual({ status: 'block' });
  });

  test('says why it cannot be served', async () => {
    const session = await app.signIn();
    expect(await session.requestStepUp('unlisted')).toBeRefused(403, 'scope_not_allowed');
    expect(await session.requestStepUp(TRANSFER)).toBeRefused(
      403,
      'direct_scope_identifier_mismatch',
    );
    expect(await session.requestStepUp('insists')).toBeRefused(400, UNAVAILABLE, /has none/);
    const unconfigured = await (await TestApp.bare()).signIn();
    expect(await unconfigured.requestStepUp()).toBeRefused(403, 'not_configured');
  });

  const entries = (count, text) =>
    Object.fromEntries(Array.from({ length: count }, (_, n) => [n, text]));

  test.each([['text'], [[]], [{ a: 1 }], [entries(17, 'x')], [entries(1, 'x'.repeat(513))]])(
    'with bad metadata (%#) is refused',
    async (metadata) => {
      expect(await (await app.signIn()).requestStepUp('once', metadata)).toBeRefused(
        400,
        'invalid_metadata',
      );
    },
  );

  test('with the most metadata allowed goes through', async () => {
    const { session, passkey } = await app.enrol();
    expect((await session.stepUp(TRANSFER, passkey, entries(16, '🔑'.repeat(512)))).scope).toBe(
      TRANSFER,
    );
  });
});

describe('the passkey step', () => {
  test.each(BAD_TWISTS)('refuses %s, and stays open', async (_name, twist) => {
    const { session, passkey } = await app.enrol();
    const challenge = await ok(session.requestStepUp());
    expect(await session.answerStep(challenge, passkey, twist)).toBeRefused(400, UNAVAILABLE);
    expect((await session.answerStep(challenge, passkey)).status).toBe(200);
  });

  test("refuses another user's passkey, and a counter that went back", async () => {
    const { session, passkey } = await app.enrol();
    await app.signInWithPasskey(passkey, { signCount: 9 });
    const challenge = await ok(session.requestStepUp());
    expect(await session.answerStep(challenge, (await app.enrol()).passkey)).toBeRefused(
      400,
      UNAVAILABLE,
    );
    expect(await session.answerStep(challenge, passkey, { signCount: 8 })).toBeRefused(
      400,
      UNAVAILABLE,
    );
  });

  test('is answered once, also in a race', async () => {
    const { session, passkey } = await app.enrol();
    const challenge = await ok(session.requestStepUp());
    const answers = await race(15, () => session.answerStep(challenge, passkey));
    expect(tally(answers)).toEqual({ 200: 1, token_reused: 14 });
  });

  test('expires', async () => {
    const { session, passkey } = await app.enrol();
    const challenge = await ok(session.requestStepUp('hurried'));
    await serverTimeReaches(app.target, claimsOf(challenge.challenge_token).exp);
    expect(await session.answerStep(challenge, passkey)).toBeRefused(
      400,
      'expired_challenge_token',
    );
  });

  test('cannot be carried to another session', async () => {
    const { session, passkey, userId } = await app.enrol();
    const challenge = await ok(session.requestStepUp());
    const token = await session.approve(TRANSFER, passkey);
    for (const other of [await app.signIn(userId), await app.signIn()]) {
      expect(await other.answerStep(challenge, passkey)).toBeRefused(400, 'token_mismatch');
      expect(await other.tryRefresh(token)).toBeRefused(400, 'token_mismatch');
    }
    expect((await session.refresh(token)).scope).toBe(TRANSFER);
  });
});

describe('steps', () => {
  test('run in order, each with its own challenge and clock', async () => {
    const { session, passkey } = await app.enrol();
    const first = await ok(session.requestStepUp('twice'));
    const second = await ok(session.answerStep(first, passkey));
    const { steps, iat, exp } = claimsOf(second.challenge_token);
    expect(steps).toMatchObject([
      { order: 1, done: true },
      { order: 2, done: false },
    ]);
    expect(exp - iat).toBe(30);
    expect(await session.tryRefresh(second.challenge_token)).toBeRefused(400, 'step_not_completed');
    const replay = { ...first, challenge_token: second.challenge_token };
    expect(await session.answerStep(replay, passkey)).toBeRefused(400, UNAVAILABLE);
    expect(await session.answerStep(first, passkey)).toBeRefused(409, 'token_reused');
    const done = await ok(session.answerStep(second, passkey));
    expect(Object.keys(done)).toEqual(['challenge_token']);
    expect((await session.refresh(done.challenge_token)).scope).toBe('twice');
  });

  test.each([
    ['code-first', 'step_bypassed'],
    ['code-only', 'step_not_found'],
  ])('a passkey is no answer to %s', async (scope, code) => {
    const { session, passkey } = await app.enrol();
    const challenge = {
      ...(await ok(session.requestStepUp())),
      ...(await ok(session.requestStepUp(scope))),
    };
    expect(await session.answerStep(challenge, passkey)).toBeRefused(400, code);
  });
});

describe('a grant', () => {
  test('is not collected once its scope has been blocked', async () => {
    const own = await TestApp.create({ entries: [instant('once')] });
    const session = await own.signIn();
    const token = await session.approve('once');
    await own.configure('stepup', {
      allowed_scopes: [instant('once', { status: 'block' }), entry('once')],
    });
    expect(await session.tryRefresh(token)).toBeRefused(403, 'scope_not_allowed');
  });

  test.each([
    ['once', '', ''],
    ['session', 'session', ''],
    ['profile', 'profile', 'profile'],
  ])(
    '%s: reaches as far as its mode says, and is collected once',
    async (scope, later, elsewhere) => {
      const session = await app.signIn(undefined, []);
      const other = await app.signIn(session.userId, []);
      const token = await session.approve(scope);
      const answers = await race(10, () => session.copy().tryRefresh(token));
      expect(tally(answers)).toEqual({ 200: 1, token_reused: 9 });
      const claims = claimsOf(answers.find(({ status }) => status === 200).body.access_token);
      expect(claims.scope).toBe(scope);
      expect(claims.exp - claims.iat).toBeLessThanOrEqual(600);
      expect((await session.refresh()).scope).toBe(later);
      expect((await other.refresh()).scope).toBe(elsewhere);
      expect((await app.signIn(session.userId, [])).claims.scope).toBe(elsewhere);
      expect((await ok(app.manage('GET', `users/${session.userId}`))).user.scopes.join()).toBe(
        elsewhere,
      );
    },
  );

  test.each(['brief-session', 'brief-profile'])('%s: is outlived by no token', async (scope) => {
    const session = await app.signIn(undefined, ['login']);
    const uncollected = await session.approve(scope);
    const granted = await session.stepUp(scope);
    expect(granted.scope).toBe(`login ${scope}`);
    expect(granted.exp - granted.iat).toBeLessThanOrEqual(3);
    await serverTimeReaches(app.target, granted.exp + 1);
    expect(await session.call('GET', 'me/list')).toBeRefused(401, 'unauthorized');
    expect(await session.tryRefresh(uncollected)).toBeRefused(400, 'expired_challenge_token');
    const after = await session.refresh();
    expect([after.scope, after.exp - after.iat]).toEqual(['login', 900]);
  });
});
