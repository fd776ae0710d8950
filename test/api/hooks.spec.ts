import { randomUUID } from 'node:crypto';
import { describe, expect, test } from '@jest/globals';
import { claimsOf, ok } from '#test/http';
import { HANG, startReceiver } from '#test/receiver';
import { startStepVerifier } from '#test/step-verifier';
import { email, entry, step, TestApp, TRANSFER } from '#test/test-app';
import { race } from '#test/waiting';
import { verifyWithJwks } from '../../examples/verify-webhook.mjs';

describe('a delegated entry', () => {
  const GRANT = { status: 'continue', grant_mode: 'session-bound', granted_for: 60 };

  async function setUp(respond) {
    const hook = await startReceiver(respond);
    const entries = [
      { scope: TRANSFER, mode: 'delegated', delegated: { delegation_hook: hook.url } },
    ];
    const app = await TestApp.create({ entries });
    return { app, hook, ...(await app.enrol()) };
  }

  test('asks the signed hook, and does as it says', async () => {
    const { app, hook, session, passkey } = await setUp(() => ({ body: GRANT }));
    expect((await session.stepUp(TRANSFER, undefined, { amount: '5' })).scope).toBe(TRANSFER);
    const [{ raw, headers }] = hook.requests;
    expect(verifyWithJwks(raw, headers, await app.jwks())).toEqual({
      scope_requested: TRANSFER,
      user_id: session.userId,
      identifiers: [email(expect.any(String)), { type: 'passkey', value: passkey.id }],
      signals: { ip: '127.0.0.1', user_agent: '', platform: 'unknown' },
      metadata: { amount: '5' },
    });
    hook.respond = () => ({
      body: { ...GRANT, status: 'review', steps: [step('verify_passkey')] },
    });
    expect(await session.firstStep()).toBe('verify_passkey');
    hook.respond = () => ({ body: { status: 'block', granted_for: 0 } });
    expect(await ok(session.requestStepUp())).toEqual({ status: 'block' });
  });

  test.each([
    ['an error', { status: 500, body: GRANT }],
    ['no JSON', { body: 'yes' }],
    ['nothing', { body: {} }],
    ['a review without steps', { body: { ...GRANT, status: 'review' } }],
    ['an undeclared step', { body: { ...GRANT, status: 'review', steps: [step('selfie')] } }],
    ['a grant of a year', { body: { ...GRANT, granted_for: 31_536_000 } }],
    ['silence', HANG],
  ])('refuses when the hook answers with %s', async (_name, answer) => {
    const { session } = await setUp(() => answer);
    expect(await session.requestStepUp()).toBeRefused(503, 'unavailable', /delegation hook failed/);
  });
});

describe('a custom step', () => {
  async function setUp() {
    const [app, verifier] = [await TestApp.create(), await startStepVerifier()];
    const steps = [step('kyc', 1), step('manager', 2), step('verify_passkey', 3)];
    await app.configure('stepup', {
      jwks_url: verifier.url,
      step_keys: [{ key: 'kyc' }, { key: 'manager' }],
      allowed_scopes: [entry(TRANSFER, { steps })],
    });
    const { session, passkey } = await app.enrol();
    const answer = async ({ challenge_token }, claims, signer = verifier) => {
      const verification_token = await signer.vouch(claimsOf(challenge_token), claims);
      return session.call('POST', 'stepup/continue', { challenge_token, verification_token });
    };
    return { verifier, session, passkey, answer, challenge: await ok(session.requestStepUp()) };
  }

  test('is answered by a token from jwks_url, which is cached and fetched again for a new key', async () => {
    const { verifier, session, passkey, answer, challenge } = await setUp();
    await ok(answer(await ok(session.requestStepUp()), { key: 'kyc' }));
    const second = await ok(answer(challenge, { key: 'kyc', jti: 'once' }));
    expect(verifier.requests).toHaveLength(1);
    expect(await answer(second, { key: 'manager', jti: 'once' })).toBeRefused(409, 'token_reused');
    await verifier.rotate();
    const third = await ok(answer(second, { key: 'manager' }));
    expect(verifier.requests).toHaveLength(2);
    expect(await answer(third, { key: 'verify_passkey' })).toBeRefused(
      400,
      'invalid_verification_token',
      /built-in/,
    );
    const done = await ok(session.answerStep(third, passkey));
    expect((await session.refresh(done.challenge_token)).scope).toBe(TRANSFER);
  });

  test('refuses each wrong token by its code, and stays open', async () => {
    const { answer, challenge } = await setUp();
    const refusals = [
      [{ key: 'manager' }, 'step_bypassed'],
      [{ key: 'other' }, 'step_not_found'],
      [{ status: 'pending' }, 'step_not_completed'],
      [{ sub: 'usr_other' }, 'token_mismatch'],
      [{ challenge_id: 'chl_other' }, 'token_mismatch'],
      [{ exp: 1 }, 'invalid_verification_token'],
      [{ exp: undefined }, 'invalid_verification_token'],
      [{ jti: undefined }, 'invalid_verification_token'],
    ];
    for (const [claims, code] of refusals)
      expect(await answer(challenge, { key: 'kyc', ...claims })).toBeRefused(400, code);
    const stranger = await startStepVerifier();
    expect(await answer(challenge, { key: 'kyc' }, stranger)).toBeRefused(
      400,
      'invalid_verification_token',
    );
    await ok(answer(challenge, { key: 'kyc', exp: 1e18 }));
  });

  test('with made-up key ids cannot flood jwks_url, and known keys go on working', async () => {
    const { verifier, answer, challenge } = await setUp();
    const stranger = await startStepVerifier();
    for (let n = 0; n < 8; n++) await answer(challenge, { key: 'kyc' }, stranger);
    expect(verifier.requests.length).toBeLessThanOrEqual(6);
    await ok(answer(challenge, { key: 'kyc' }));
  });

  test('cannot be answered while jwks_url is down', async () => {
    const { verifier, answer, challenge } = await setUp();
    verifier.respond = () => ({ status: 500 });
    expect(await answer(challenge, { key: 'kyc' })).toBeRefused(503, 'unavailable', /jwks_url/);
  });
});

describe('migration', () => {
  async function setUp() {
    const user = {
      external_id: randomUUID(),
      identifiers: [email('Old@Example.com')],
      profile: { plan: 'gold' },
    };
    const hook = await startReceiver(({ body }) =>
      body.token === 'good' ? { body: user } : { status: 401 },
    );
    const app = await TestApp.bare();
    const migrate = (token = 'good') => app.front('POST', 'migration', { token });
    expect(await migrate()).toBeRefused(403, 'not_configured');
    await ok(app.manage('POST', 'config/migration', { session_validation_url: hook.url }));
    return { app, hook, user, migrate };
  }

  test('creates the user once, however many tabs ask', async () => {
    const { app, hook, user, migrate } = await setUp();
    const sessions = await race(8, async () => app.finalize((await ok(migrate())).challenge_token));
    const { users } = await ok(app.manage('GET', 'users'));
    expect(users).toMatchObject([{ ...user, identifiers: [email('old@example.com')] }]);
    expect(sessions.map(({ userId }) => userId)).toEqual(Array(8).fill(users[0].id));
    const [{ raw, headers }] = hook.requests;
    expect(verifyWithJwks(raw, headers, await app.jwks())).toEqual({
      app_id: app.id,
      token: 'good',
    });
  });

  test("refuses a bad token and a bad answer, and never takes over another user's email", async () => {
    const { app, hook, migrate } = await setUp();
    expect(await migrate('bad')).toBeRefused(401, 'unauthorized');
    await app.createUser({ identifiers: [email('old@example.com')] });
    expect(await migrate()).toBeRefused(409, 'identifier_already_exists');
    for (const body of [{}, { external_id: '' }, { external_id: 'a', identifiers: [email('a')] }]) {
      hook.respond = () => ({ body });
      expect(await migrate()).toBeRefused(503, 'unavailable', /migration hook/);
    }
  });
});
