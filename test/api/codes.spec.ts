import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { describe, expect, test } from '@jest/globals';
import { SMTPServer } from 'smtp-server';
import { Authenticator, ORIGIN, sha256 } from '#test/authenticator';
import { claimsOf, ok } from '#test/http';
import {
  email,
  entry,
  FALLBACK_ENTRIES,
  phone,
  step,
  TestApp,
  TRANSFER,
  WRITE,
} from '#test/test-app';
import { race, tally } from '#test/waiting';
import { verifyWithJwks } from '../../examples/verify-webhook.mjs';

const PHONE = phone('+14155550123');
const WRONG = 'bad_check_code';

async function setUp({ entries = FALLBACK_ENTRIES, login = {} } = {}) {
  const app = await TestApp.create({ entries });
  const body = { config_type: 'otp', channel_type: 'email', is_default: true, ...login };
  const { login_config } = await ok(app.manage('POST', 'config/login/otp', body));
  return { app, inbox: await app.openInbox(), config: login_config };
}

async function atSmsStep() {
  const { app, inbox } = await setUp();
  const session = await app.signIn(await app.createUser({ identifiers: [PHONE] }), []);
  return { app, inbox, session, challenge: await ok(session.requestStepUp()) };
}

describe('a code step', () => {
  test('is delivered by the signed hook, and earns the scope', async () => {
    const { app, inbox, session, challenge } = await atSmsStep();
    const { answer, check } = await app.startCode(challenge);
    const [{ raw, headers }] = inbox.requests;
    expect(answer.status).toBe(204);
    expect(JSON.stringify(claimsOf(answer.headers['x-verification-token']))).not.toContain(
      '4155550123',
    );
    expect(verifyWithJwks(raw, headers, await app.jwks())).toEqual({
      app_id: app.id,
      channel: 'sms',
      to: PHONE.value,
      code: expect.stringMatching(/^\d{6}$/),
      expires_at: claimsOf(challenge.challenge_token).exp,
      user_id: claimsOf(challenge.challenge_token).sub,
      purpose: 'step_up',
      scope: TRANSFER,
      metadata: {},
      locale: 'en',
      text: `${inbox.last().code} is your code for Test. Do not share it. It approves an action on your account.`,
    });
    const done = await ok(check(inbox.last().code.replace(/.../, ' $& ')));
    expect((await session.refresh(done.challenge_token)).scope).toBe(TRANSFER);
    expect(await check(inbox.last().code)).toBeRefused(409, 'token_reused');
  });

  test('has five tries, which neither resending nor starting again resets', async () => {
    const { app, inbox, challenge } = await atSmsStep();
    const first = await app.startCode(challenge);
    await race(3, async () => expect(await first.check('x')).toBeRefused(400, WRONG, /wrong/));
    await ok(first.retry());
    const second = await app.startCode(challenge);
    const answers = await race(10, () => second.check('x'));
    expect(answers.filter(({ body }) => /wrong/.test(body.message))).toHaveLength(2);
    expect(await second.check(inbox.last().code)).toBeRefused(400, WRONG, /5 tries/);
    expect(await second.retry()).toBeRefused(400, WRONG, /5 tries/);
  });

  test('takes no code of another challenge or of a login', async () => {
    const { app, inbox, session, challenge } = await atSmsStep();
    for (const other of [await ok(session.requestStepUp()), { identifier: email() }]) {
      const { check } = await app.startCode(other);
      expect(await check(inbox.last().code, challenge)).toBeRefused(400, 'token_mismatch');
    }
    const { check } = await app.startCode(challenge);
    const asLogin = await check(inbox.last().code, { challenge_token: undefined });
    expect(asLogin).toBeRefused(400, 'bad_request', /challenge_token is required/);
  });

  test('ends with its session', async () => {
    const { app, inbox, session, challenge } = await atSmsStep();
    const { check, retry } = await app.startCode(challenge);
    await ok(session.call('POST', 'me/revoke?target=mine'));
    for (const answer of [await check(inbox.last().code), await retry()]) {
      expect(answer).toBeRefused(401, 'unauthorized');
    }
  });

  test('says so if the user lacks its channel, or the app its delivery', async () => {
    const { app, challenge } = await atSmsStep();
    const withoutPhone = await ok((await app.signIn()).requestStepUp());
    expect(await app.front('POST', 'otp', withoutPhone)).toBeRefused(
      400,
      'invalid_identifier',
      /needs a phone_number/,
    );
    await app.configure('delivery', {});
    expect(await app.front('POST', 'otp', challenge)).toBeRefused(403, 'not_configured', /sms/);
  });

  test('whose delivery fails is an error', async () => {
    const { app, inbox, challenge } = await atSmsStep();
    inbox.respond = () => ({ status: 500 });
    expect(await app.front('POST', 'otp', challenge)).toBeRefused(
      503,
      'unavailable',
      /code delivery failed/,
    );
  });

  test('keeps the code that arrived when a resend fails', async () => {
    const { app, inbox, challenge } = await atSmsStep();
    const { check, retry } = await app.startCode(challenge);
    const { code } = inbox.last();
    inbox.respond = () => ({ status: 500 });
    expect(await retry()).toBeRefused(503, 'unavailable');
    await ok(check(code));
  });

  test('is not starved by strangers who ask for login codes', async () => {
    const { app, challenge } = await atSmsStep();
    await ok(app.manage('POST', 'config/login/otp', { channel_type: 'sms' }));
    expect(tally(await race(6, () => app.front('POST', 'otp', { identifier: PHONE })))).toEqual({
      204: 5,
      rate_limited: 1,
    });
    await app.startCode(challenge);
  });

  test('goes to a hook whose query is sealed, and survives being read and written back', async () => {
    const { app, inbox, challenge } = await atSmsStep();
    const { config } = await app.configure('delivery', {
      sms: { hook_url: `${inbox.url}?token=hunter2` },
    });
    expect(JSON.stringify(config)).not.toContain('hunter2');
    await app.configure('delivery', config);
    await app.startCode(challenge);
    expect(inbox.requests[0].url.search).toBe('?token=hunter2');
    const moved = { sms: { hook_url: config.sms.hook_url.replace('/hook', '/other') } };
    expect(await app.manage('PUT', 'config/delivery', moved)).toBeRefused(
      400,
      'invalid_request',
      /real query/,
    );
  });

  test('mixes with other steps, none of which can be skipped or reordered', async () => {
    const steps = [step('verify_email', 1), step('verify_passkey', 2), step('verify_sms', 3)];
    const { app, inbox } = await setUp({ entries: [entry(TRANSFER, { steps })] });
    const session = await app.signIn(await app.createUser({ identifiers: [email(), PHONE] }));
    const passkey = new Authenticator();
    await ok(session.register(passkey));
    const byEmail = await app.startCode(await ok(session.requestStepUp()));
    const emailed = inbox.last().code;
    const second = await ok(byEmail.check(emailed));
    expect(await app.front('POST', 'otp', second)).toBeRefused(400, 'step_bypassed');
    const third = await ok(session.answerStep(second, passkey));
    expect(await byEmail.check(emailed, third)).toBeRefused(400, 'token_mismatch');
    expect(await session.tryRefresh(third.challenge_token)).toBeRefused(400, 'step_not_completed');
    const done = await ok((await app.startCode(third)).check(inbox.last().code));
    expect(inbox.requests.map(({ body }) => body.channel)).toEqual(['email', 'sms']);
    expect((await session.refresh(done.challenge_token)).scope).toBe(TRANSFER);
  });
});

describe('a managed scope', () => {
  const scope = 'prld:phone:register';

  async function confirm(app, inbox, session) {
    const challenge = await ok(session.requestStepUp(scope, { identifier: '+1 415 555 0123' }));
    return (await ok((await app.startCode(challenge)).check(inbox.last().code))).challenge_token;
  }

  test('adds the identifier that its code was sent to, unless another user has it', async () => {
    const { app, inbox } = await setUp({ entries: [{ scope, mode: 'managed' }] });
    const [session, rival] = [await app.signIn(), await app.signIn()];
    const [token, late] = [await confirm(app, inbox, session), await confirm(app, inbox, rival)];
    await session.refresh(token);
    expect(inbox.last().to).toBe(PHONE.value);
    expect(
      (await ok(app.manage('GET', `users/${session.userId}`))).user.identifiers,
    ).toContainEqual(PHONE);
    expect(await rival.tryRefresh(late)).toBeRefused(409, 'identifier_already_exists');

    await ok(app.manage('DELETE', `users/${session.userId}/identifiers`, PHONE));
    expect(await session.tryRefresh(token)).toBeRefused(409, 'token_reused');
    expect((await ok(app.manage('GET', `users/${session.userId}`))).user.identifiers).toHaveLength(
      1,
    );
    expect(await session.requestStepUp(scope)).toBeRefused(400, 'invalid_metadata');
    expect(await session.requestStepUp(scope, { identifier: 'a@example.com' })).toBeRefused(
      400,
      'invalid_identifier',
    );
  });
});

describe('code login', () => {
  test('lets someone who lost every passkey back in, under PKCE', async () => {
    const { app, inbox } = await setUp({ login: { granted_scopes: [WRITE], code_size: 8 } });
    const userId = await app.createUser({ identifiers: [email('ada@example.com')] });
    await ok((await app.signIn(userId)).call('POST', 'me/revoke?target=all'));
    const code_verifier = 'v'.repeat(43);
    const code_challenge = sha256(code_verifier).toString('base64url');
    const { check } = await app.startCode({
      identifier: email(' ADA@example.com'),
      code_challenge,
    });
    expect(inbox.last()).toMatchObject({
      to: 'ada@example.com',
      code: expect.stringMatching(/^\d{8}$/),
    });
    const answers = await race(4, () => check(inbox.last().code));
    expect(tally(answers)).toEqual({ 200: 1, [WRONG]: 3 });
    const { challenge_token } = answers.find(({ status }) => status === 200).body;
    const finalize = (body) => app.front('POST', 'login/finalize', { challenge_token, ...body });
    expect(await finalize()).toBeRefused(400, 'invalid_challenge_token');
    expect(claimsOf((await ok(finalize({ code_verifier }))).access_token)).toMatchObject({
      sub: userId,
      scope: WRITE,
    });
  });

  test('signs a new user up once, and a replay does not bring a deleted one back', async () => {
    const { app, inbox } = await setUp();
    const identifier = email();
    const signUp = async () =>
      (await ok((await app.startCode({ identifier })).check(inbox.last().code))).challenge_token;
    const tokens = [await signUp(), await signUp()];
    const [first, second] = await race(2, (n) => app.finalize(tokens[n]));
    expect(first.userId).toBe(second.userId);
    await ok(app.manage('DELETE', `users/${first.userId}`));
    expect(await app.front('POST', 'login/finalize', { challenge_token: tokens[0] })).toBeRefused(
      409,
      'token_reused',
    );
    expect((await ok(app.manage('GET', 'users'))).users).toEqual([]);
  });

  test('without sign-up answers a stranger as it does a user, but sends nothing', async () => {
    const { app, inbox } = await setUp({ login: { allow_signup: false } });
    const [known, unknown] = [email('known@example.com'), email('other@example.com')];
    await app.createUser({ identifiers: [known] });
    const observe = async (identifier) => {
      const { answer, check, retry } = await app.startCode({ identifier });
      const size = answer.headers['x-verification-token'].length;
      return [answer.status, size, (await retry()).status, (await check('x')).body.message];
    };
    const seenForUser = await observe(known);
    expect(await observe(unknown)).toEqual(seenForUser);
    expect(await inbox.recipients(2)).toEqual([known.value, known.value]);

    inbox.respond = () => ({ status: 500 });
    for (const identifier of [known, unknown]) {
      expect((await app.front('POST', 'otp', { identifier })).status).toBe(204);
    }
  });

  test('goes on with the cookie alone, from an allowed origin', async () => {
    const { app, inbox } = await setUp();
    const [cookie] = (await app.startCode({ identifier: email() })).answer.headers[
      'set-cookie'
    ][0].split(';');
    expect(cookie).toContain(`__Host-verification-login_${app.id}=`);
    const from = (origin) =>
      app.front('POST', 'otp/check', { code: inbox.last().code }, { cookie, origin });
    expect(await from('https://evil.example')).toBeRefused(400, 'invalid_verification_token');
    expect((await from(ORIGIN)).status).toBe(200);
  });

  test('is limited per recipient and per client', async () => {
    const { app, inbox } = await setUp();
    const start = (identifier) => app.front('POST', 'otp', { identifier });
    const answers = await race(7, (n) =>
      start(email(n % 2 ? 'ONE@example.com' : 'one@example.com')),
    );
    expect(tally(answers)).toEqual({ 204: 5, rate_limited: 2 });
    expect(
      Number(answers.find(({ status }) => status === 429).headers['retry-after']),
    ).toBeGreaterThan(500);
    expect(tally(await race(30, () => start(email())))).toEqual({ 204: 25, rate_limited: 5 });
    expect(inbox.requests).toHaveLength(30);
  });

  test('follows its configs: one default a channel, and none for another channel', async () => {
    const { app, inbox, config } = await setUp();
    const path = 'config/login/otp';
    const { login_config } = await ok(app.manage('POST', path, { channel_type: 'email' }));
    await ok(
      app.manage('PUT', `${path}/${login_config.id}`, {
        channel_type: 'email',
        is_default: true,
        code_size: 4,
      }),
    );
    expect(
      (await ok(app.manage('GET', path))).login_configs.map((each) => each.is_default),
    ).toEqual([false, true]);
    await app.startCode({ identifier: email() });
    await app.startCode({ identifier: email(), login_config_id: config.id });
    expect(inbox.requests.map(({ body }) => body.code.length)).toEqual([4, 6]);
    expect(await app.front('POST', 'otp', { identifier: PHONE })).toBeRefused(
      403,
      'not_configured',
    );
    await ok(app.manage('DELETE', `${path}/${config.id}`));
    expect(await app.manage('DELETE', `${path}/${config.id}`)).toBeRefused(404, 'not_found');
  });
});

test('a code goes through a real SMTP server, whose password is never shown', async () => {
  const mails = [];
  const server = new SMTPServer({
    disabledCommands: ['STARTTLS'],
    disableReverseLookup: true,
    onAuth: ({ username, password }, _session, done) =>
      done(password === 'p@ss/word' ? null : new Error('no'), { user: username }),
    onData: (stream, { envelope }, done) =>
      text(stream).then((raw) => mails.push({ raw, envelope }) && done()),
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { app } = await setUp();
  const settings = (password) => ({
    email: {
      smtp_url: `smtp://me:${password}@127.0.0.1:${server.server.address().port}`,
      from: 'Bank <login@example.com>',
    },
  });
  await app.configure('delivery', settings('p%40ss%2Fword'));
  const { config } = await ok(app.manage('GET', 'config/delivery'));
  expect(config).toEqual(settings('****'));
  await app.configure('delivery', config);

  const { check } = await app.startCode({ identifier: email('ada@example.com') });
  expect(mails[0].envelope).toMatchObject({
    mailFrom: { address: 'login@example.com' },
    rcptTo: [{ address: 'ada@example.com' }],
  });
  expect((await check(/Your code is (\d{6})/.exec(mails[0].raw)[1])).status).toBe(200);

  await app.configure('delivery', settings('wrong'));
  expect(await app.front('POST', 'otp', { identifier: email() })).toBeRefused(503, 'unavailable');
  const injected = {
    email: { ...settings('x').email, from: 'a@example.com\r\nBcc: b@example.com' },
  };
  expect(await app.manage('PUT', 'config/delivery', injected)).toBeRefused(
    400,
    'invalid_request',
    /from/,
  );
  server.close();
});
