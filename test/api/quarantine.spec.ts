import { describe, expect, test } from '@jest/globals';
import { activityOf, withNewKey } from '#test/activity';
import { Authenticator } from '#test/authenticator';
import { claimsOf, ok } from '#test/http';
import { entry, step, TestApp, TRANSFER, WRITE } from '#test/test-app';
import { race, tally } from '#test/waiting';

const BY_EMAIL = { identifier_types: ['email_address'], steps: [step('verify_email')] };
const ENTRIES = [
  ...[entry(TRANSFER), entry(TRANSFER, BY_EMAIL), entry(WRITE)],
  entry('everywhere', { grant_mode: 'profile-bound' }),
];
const STALE = { signCount: 1 };

/** A user whose security key has signed twice. */
async function setUp(level?, on_cloned_passkey = 'quarantine') {
  const app = await TestApp.create({ level, entries: ENTRIES, passkey: { on_cloned_passkey } });
  const { session, passkey: key, userId } = await app.enrol({ counts: true });
  const signedIn = [await app.signInWithPasskey(key), await app.signInWithPasskey(key)];
  const isQuarantined = async () =>
    (await ok(app.manage('GET', `users/${userId}/passkeys`))).credentials[0].quarantined === true;
  const clone = async () =>
    expect(await app.tryPasskey(key, STALE)).toBeRefused(401, 'unauthorized');
  const release = (as = app) => as.manage('POST', `users/${userId}/passkeys/${key.id}/release`);
  return { app, userId, key, session, signedIn, isQuarantined, clone, release };
}

describe.each(['strict', undefined])('with the protection level %s', (level) => {
  test('a stale counter stops the passkey and all that it proved, and opens no fallback', async () => {
    const { app, userId, key, session, signedIn, isQuarantined, clone } = await setUp(level);
    await session.stepUp('everywhere', key);
    const approval = await session.approve(TRANSFER, key);
    const login = (await ok(app.tryPasskey(key))).challenge_token;
    const challenge = await ok(session.requestStepUp());

    await clone();
    for (const each of signedIn) expect(await each.tryRefresh()).toBeRefused(401, 'unauthorized');
    expect(await isQuarantined()).toBe(true);
    expect(await app.tryPasskey(key)).toBeRefused(401, 'unauthorized');
    expect(await app.tryFinalize(login)).toBeRefused(400, 'invalid_challenge_token');
    expect(await session.tryRefresh(approval)).toBeRefused(400, 'invalid_challenge_token');
    expect(await session.answerStep(challenge, key)).toBeRefused(400, 'passkey_step_unavailable');
    expect(await session.refresh()).toMatchObject({ scope: '', has_passkey: true });
    const refused = await session.requestStepUp();
    expect(refused).toBeRefused(400, 'passkey_step_unavailable');
    expect(refused.body.cause).toBe('passkey_quarantined');

    const [cloned] = await activityOf(app, userId, 'user.passkey.cloned', 1);
    expect(cloned.payload).toMatchObject({ credential_id: key.id, quarantined: true });
    const ended = await activityOf(app, userId, 'user.session.revoked', 2);
    expect(ended.map(({ payload }) => payload.passkey_quarantined)).toEqual([true, true]);
  });

  test('support releases it, and what it proved before stays void', async () => {
    const { app, userId, key, session, signedIn, clone, release } = await setUp(level);
    await session.stepUp('everywhere', key);
    const login = (await ok(app.tryPasskey(key, { signCount: 1000 }))).challenge_token;
    await clone();
    expect(await release(await withNewKey(app, { role: 'read' }))).toBeRefused(
      403,
      'insufficient_scope',
    );
    const desk = await withNewKey(app, { role: 'support' });
    expect([(await release(desk)).status, (await release(desk)).status]).toEqual([204, 204]);

    const fresh = await app.signInWithPasskey(key);
    expect((await fresh.stepUp(TRANSFER, key)).scope).toBe(TRANSFER);
    expect(await signedIn[0].tryRefresh()).toBeRefused(401, 'unauthorized');
    expect(await app.tryFinalize(login)).toBeRefused(400, 'invalid_challenge_token');
    await activityOf(app, userId, 'user.passkey.released', 1);

    await clone();
    expect(await fresh.tryRefresh()).toBeRefused(401, 'unauthorized');
  });

  test('another passkey releases it, and a password does not', async () => {
    const { app, userId, key, session, isQuarantined, clone } = await setUp(level);
    const other = new Authenticator();
    await session.stepUp(WRITE, key);
    await ok(session.register(other));
    await clone();

    const byPassword = await app.signIn(userId);
    const release = () => byPassword.call('POST', `me/passkeys/${key.id}/release`);
    expect(await release()).toBeRefused(403, 'insufficient_scope');
    const { allowCredentials } = (await ok(byPassword.requestStepUp(WRITE)))
      .public_key_credential_request_options;
    expect(allowCredentials.map(({ id }) => id)).toEqual([other.id]);
    await byPassword.stepUp(WRITE, other);
    await ok(release());
    expect(await isQuarantined()).toBe(false);
    expect(await byPassword.call('POST', 'me/passkeys/none/release')).toBeRefused(404, 'not_found');
  });
});

test('a stale counter in a step-up has the same effect', async () => {
  const { key, session, isQuarantined } = await setUp();
  const answer = await session.answerStep(await ok(session.requestStepUp()), key, STALE);
  expect(answer).toBeRefused(400, 'passkey_step_unavailable');
  expect(await isQuarantined()).toBe(true);
});

test('two tabs whose answers arrive out of order do not cause it', async () => {
  const { app, key, session, isQuarantined } = await setUp();
  const [first, second] = [await app.prepareLogin(key), await app.prepareLogin(key)];
  await ok(app.finishLogin(second));
  expect(await app.finishLogin(first)).toBeRefused(401, 'unauthorized');

  const { challenge_token, public_key_credential_request_options: options } = await ok(
    session.requestStepUp(),
  );
  const slow = { challenge_token, passkey_assertion: key.get(options) };
  await app.signInWithPasskey(key);
  expect(await session.call('POST', 'stepup/continue', slow)).toBeRefused(
    400,
    'passkey_step_unavailable',
  );
  expect(await isQuarantined()).toBe(false);
});

test('a repeated request does not cause it, at once or after a later sign-in', async () => {
  const { app, key, isQuarantined } = await setUp();
  const body = await app.prepareLogin(key);
  expect(tally(await race(8, () => app.finishLogin(body)))).toEqual({ 200: 1, unauthorized: 7 });
  await app.signInWithPasskey(key);
  expect(await app.finishLogin(body)).toBeRefused(401, 'unauthorized');
  expect(await isQuarantined()).toBe(false);
});

test('no other failure causes it, even with a stale counter', async () => {
  const { app, key, isQuarantined } = await setUp();
  const twists = [
    ...[{ wrongKey: true }, { uv: false }, { up: false }, { rpId: 'example.org' }],
    ...[{ clientData: { origin: 'https://example.org' } }, { clientData: { challenge: 'AAAA' } }],
  ];
  for (const twist of twists) {
    expect(await app.tryPasskey(key, { ...STALE, ...twist })).toBeRefused(401, 'unauthorized');
  }
  expect(await isQuarantined()).toBe(false);
});

test('it lasts when the setting goes back to report, under which a clone is only refused', async () => {
  const { app, key, signedIn, isQuarantined, clone, release } = await setUp();
  await clone();
  await app.setPasskeySettings({ on_cloned_passkey: 'report' });
  expect(await signedIn[0].tryRefresh()).toBeRefused(401, 'unauthorized');
  expect(await app.tryPasskey(key)).toBeRefused(401, 'unauthorized');

  await ok(release());
  const session = await app.signInWithPasskey(key);
  await clone();
  expect(await isQuarantined()).toBe(false);
  await session.refresh();
});

test('a released passkey is still named in its sessions, and a lockdown still removes it', async () => {
  const { app, userId, key, clone, release } = await setUp();
  await clone();
  await ok(release());
  const later = new Authenticator();
  await ok((await app.signIn(userId)).register(later));
  const signedIn = [await app.signInWithPasskey(key), await app.signInWithPasskey(later)];
  const { sessions } = await ok(app.manage('GET', `users/${userId}/sessions`));
  const credentialOf = ({ id }) => sessions.find((each) => each.id === id).credential_id;
  expect(signedIn.map(credentialOf)).toEqual([key.id, later.id]);

  await ok(app.manage('POST', `users/${userId}/lockdown`, { remove_passkeys: [key.id] }));
  expect([(await app.tryPasskey(key)).status, (await app.tryPasskey(later)).status]).toEqual([
    401, 200,
  ]);
});

test('a passkey in quarantine does not end a lockdown', async () => {
  const { app, userId, key, clone } = await setUp();
  await clone();
  await ok(app.manage('POST', `users/${userId}/lockdown`, {}));
  await app.tryPasskey(key);
  expect((await ok(app.manage('GET', `users/${userId}`))).user.recovery_required).toBe(true);
});

test("a sign-in's token does not show how long the log is", async () => {
  const { app } = await setUp();
  const { login_token } = await ok(app.front('POST', 'login/passkey/begin'));
  const { log_position } = claimsOf(login_token);
  expect(log_position).toMatch(/^[\w.-]{40,}$/);
  const again = await ok(app.front('POST', 'login/passkey/begin'));
  expect(claimsOf(again.login_token).log_position).not.toBe(log_position);
});
