import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { Authenticator } from '#test/authenticator';
import { claimsOf, ok } from '#test/http';
import { createDatabase, launch, newSecrets, query } from '#test/launch';
import { logSoFar } from '#test/log';
import { dumpDatabase, publishedEvents } from '#test/storage';
import { email, entry, phone, step, TestApp, TRANSFER } from '#test/test-app';
import { eventually, race, serverTimeReaches, tally } from '#test/waiting';

let keyloom;
beforeAll(async () => {
  const env = { ...newSecrets(), DATABASE_URL: await createDatabase(), LOG_LEVEL: 'debug' };
  keyloom = await launch(['start'], env);
});
afterAll(() => keyloom.stop());

const newApp = (options) => TestApp.create({ target: keyloom.target, ...options });
const dataOf = async (app, type) =>
  (await publishedEvents(app, `user.passkey.${type}`)).map((e) => e.data);
const time = expect.stringMatching(/^\d{4}-.*Z$/);

test('user.passkey.registered comes once for a completed ceremony, without the nickname', async () => {
  const app = await newApp();
  const session = await app.signIn();
  const body = await session.prepareRegistration(new Authenticator(), {}, { nickname: 'Mine' });
  const { nickname, ...credential } = (await ok(session.finishRegistration(body))).credential;
  await ok(session.finishRegistration(body));
  expect(await dataOf(app, 'registered')).toEqual([
    {
      user_id: session.userId,
      session_id: session.id,
      credential,
      registered_at: time,
      passkey_count: 1,
      generation: 0,
    },
  ]);
});

test.each([
  ['user', (_app, session, id) => session.call('DELETE', `me/passkeys/${id}`)],
  ['admin', (app, session, id) => app.manage('DELETE', `users/${session.userId}/passkeys/${id}`)],
  ['revoke_all', (_app, session) => session.call('POST', 'me/revoke?target=all')],
  ['user_deleted', (app, session) => app.manage('DELETE', `users/${session.userId}`)],
])('user.passkey.deleted comes with the reason %s', async (reason, remove) => {
  const app = await newApp();
  const { passkey, userId } = await app.enrol();
  const session = await app.signIn(userId);
  await ok(remove(app, session, passkey.id));
  const session_id = reason === 'user' ? session.id : '';
  const credential = { credential_id: passkey.id };
  await eventually(async () =>
    expect(await dataOf(app, 'deleted')).toMatchObject([
      { user_id: userId, session_id, reason, credential, deleted_at: time, passkey_count: 0 },
    ]),
  );
});

describe('user.passkey.assertion_failed', () => {
  test('gives the reason for a sign-in, and reports a clone only under a good signature', async () => {
    const app = await newApp();
    const { passkey, userId } = await app.enrol();
    const used = await app.prepareLogin(passkey, { signCount: 5 });
    await ok(app.finishLogin(used));
    await app.tryPasskey(passkey, { signCount: 4, wrongKey: true });
    await app.tryPasskey(passkey, { signCount: 4 });
    await app.finishLogin(used);
    await app.finishLogin({ ...used, login_token: 'nope' });
    await app.tryPasskey(new Authenticator());
    const anonymous = { source: 'login', occurred_at: time };
    const known = { ...anonymous, user_id: userId, credential_id: passkey.id };
    expect(await dataOf(app, 'assertion_failed')).toEqual([
      { ...known, reason: 'invalid_assertion', detail: 'bad_signature' },
      { ...known, reason: 'sign_count_replay', detail: 'counter_did_not_rise' },
      { ...known, reason: 'token_invalid', detail: 'token_used' },
      { ...anonymous, reason: 'token_invalid', detail: 'token_forged' },
      { ...anonymous, reason: 'no_credentials', detail: 'unknown_credential' },
    ]);
  });

  test('gives the reason and the session for a step-up', async () => {
    const entries = [entry(TRANSFER), entry('hurried', { steps: [step('verify_passkey', 1, 1)] })];
    const app = await newApp({ entries });
    const { session, passkey, userId } = await app.enrol();
    await app.signInWithPasskey(passkey, { signCount: 5 });
    const [challenge, hurried] = [
      await ok(session.requestStepUp()),
      await ok(session.requestStepUp('hurried')),
    ];
    await session.answerStep(challenge, passkey, { wrongKey: true });
    await session.answerStep(challenge, passkey, { signCount: 5 });
    await serverTimeReaches(app.target, claimsOf(hurried.challenge_token).exp);
    await session.answerStep(hurried, passkey);
    await ok(app.manage('DELETE', `users/${userId}/passkeys/${passkey.id}`));
    await session.answerStep(challenge, passkey);
    const reasons = ['invalid_assertion', 'sign_count_replay', 'token_invalid', 'no_credentials'];
    expect(await dataOf(app, 'assertion_failed')).toMatchObject(
      reasons.map((reason) => ({
        reason,
        source: 'step_up',
        user_id: userId,
        session_id: session.id,
      })),
    );
  });

  test('is rate-limited before it is logged, but a flood hides no clone', async () => {
    const app = await newApp();
    const { passkey } = await app.enrol();
    await app.signInWithPasskey(passkey, { signCount: 5 });
    const { length: linesBefore } = await logSoFar(keyloom);
    const forged = (n) =>
      app.front('POST', 'login/passkey/finish', {}, { 'x-forwarded-for': `192.0.2.${n}` });
    expect(tally(await race(90, forged))).toEqual({ unauthorized: 90 });
    await app.tryPasskey(passkey, { wrongKey: true });
    const clone = await app.prepareLogin(passkey, { signCount: 5 });
    await race(30, () => app.finishLogin(clone));
    const reasons = (await dataOf(app, 'assertion_failed')).map(({ reason }) => reason);
    expect(reasons).toEqual([
      ...Array(60).fill('token_invalid'),
      'invalid_assertion',
      ...Array(10).fill('sign_count_replay'),
    ]);
    const lines = (await logSoFar(keyloom)).slice(linesBefore).map((line) => JSON.parse(line));
    expect(lines.filter(({ level }) => level === 'info').length).toBeLessThan(80);
    const logged = lines.filter(({ level, app_id }) => level !== 'debug' && app_id === app.id);
    // The only requests that are logged are the two that began a sign-in.
    expect(logged.flatMap(({ status }) => status ?? [])).toEqual([200, 200]);
    expect(logged.flatMap(({ reason }) => reason ?? []).sort()).toEqual(reasons.toSorted());
    expect(logged).toHaveLength(2 + reasons.length);
  });
});

test('a step whose completion was lost can be answered again, with no false alarm', async () => {
  const app = await newApp();
  const { session, passkey } = await app.enrol({ counts: true });
  const { challenge_token, public_key_credential_request_options } = await ok(
    session.requestStepUp(),
  );
  const body = {
    challenge_token,
    passkey_assertion: passkey.get(public_key_credential_request_options),
  };
  const alter = (change) =>
    query(app.target.env.DATABASE_URL, `ALTER TABLE event_log.events ${change}`);
  await alter(`ADD CONSTRAINT lost CHECK (type <> 'challenge.step.completed') NOT VALID`);
  expect((await session.call('POST', 'stepup/continue', body)).status).not.toBe(200);
  await alter('DROP CONSTRAINT lost');
  expect((await session.call('POST', 'stepup/continue', body)).status).toBe(200);
  expect([(await dataOf(app, 'used')).length, await dataOf(app, 'assertion_failed')]).toEqual([
    1,
    [],
  ]);
});

test('an anonymous begin stores nothing', async () => {
  const app = await newApp();
  // The read models are still taking in what came before, and hold nothing that the log does not.
  const rowCount = async () =>
    (await dumpDatabase(app.target.env.DATABASE_URL, { except: 'projection' })).split('\n').length;
  await publishedEvents(app);
  const before = await rowCount();
  await race(30, () => ok(app.front('POST', 'login/passkey/begin')));
  expect(await rowCount()).toBeLessThan(before + 3);
});

test('neither the database nor the process log holds a personal value or a secret', async () => {
  const app = await newApp();
  const identifiers = [email('grace@navy.example'), phone('+33612345678')];
  const userId = await app.createUser({
    identifiers,
    profile: { name: 'Hopper' },
    external_id: 'crm-1906',
  });
  const loginToken = await app.loginToken(userId, { granted_scopes: ['prld:passkey:write'] });
  const session = await app.finalize(loginToken, { 'user-agent': 'MarkOneBrowser' });
  const passkey = new Authenticator();
  await ok(session.register(passkey, {}, { username: 'amazing-grace', nickname: 'Nanosecond' }));
  await session.stepUp(TRANSFER, passkey, { payee: 'Harvard Lab' });
  await app.tryPasskey(passkey, { wrongKey: true });
  const inbox = await app.openInbox();
  await ok(app.manage('POST', 'config/login/otp', { channel_type: 'email', code_size: 10 }));
  await app.startCode({ identifier: identifiers[0] });
  await app.configure('delivery', {
    email: { smtp_url: 'smtp://me:mail-password@localhost', from: 'a@example.com' },
  });

  const { DATABASE_URL, MASTER_KEY, MANAGEMENT_API_KEY } = app.target.env;
  // Hooks' own URLs are settings, and the one place where the address may stand.
  const dump = (await dumpDatabase(DATABASE_URL)).replaceAll('http://127.0.0.1:', '');
  const everything = `${dump}\n${(await logSoFar(keyloom)).join('\n')}`;
  expect(everything).toContain(passkey.id);
  const personal = [
    'grace@navy',
    '33612345678',
    'Hopper',
    'crm-1906',
    'MarkOneBrowser',
    '127.0.0.1',
  ];
  const secrets = [
    loginToken,
    session.accessToken,
    session.refreshToken,
    MASTER_KEY,
    MANAGEMENT_API_KEY,
  ];
  const values = [
    ...personal,
    'amazing-grace',
    'Nanosecond',
    'Harvard Lab',
    '"d":',
    'mail-password',
    inbox.last().code,
    ...secrets,
  ];
  expect(values.filter((value) => everything.includes(value))).toEqual([]);
});
