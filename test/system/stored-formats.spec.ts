import { readdirSync, writeFileSync } from 'node:fs';
import { expect, test } from '@jest/globals';
import { Webhook } from 'standardwebhooks';
import { Authenticator, ORIGIN } from '#test/authenticator';
import { loadPasskey, restoreFixture, savePasskey } from '#test/fixtures';
import { ok } from '#test/http';
import { launch, newSecrets, query, runKeyloom } from '#test/launch';
import { legacyPasskey } from '#test/legacy-passkey';
import { tokenOf } from '#test/notices';
import { recoveryOf, startWaiting, userWhoCanRecover } from '#test/own-recovery';
import { appWithProvider, ENTRA } from '#test/provider-tokens';
import { startReceiver, subscribe } from '#test/receiver';
import { provision } from '#test/separated';
import { runPostgresTool, startSystemPostgres } from '#test/system-postgres';
import { shiftedClock } from '#test/target';
import { email, entry, instant, phone, TestApp, TRANSFER, WRITE } from '#test/test-app';
import { publishedEvents } from '#test/storage';
import { TestSession } from '#test/test-session';
import { eventually } from '#test/waiting';

// Each fixture is a database that a release wrote through its API. They are never edited or
// removed. WRITE_FIXTURE=<name> adds one. Their keys guard nothing else.
const FOLDER = 'test/fixtures';
const ANSWERS = (userId) => ['', '/passkeys', '/activity'].map((path) => `users/${userId}${path}`);
const SETTINGS = [
  'passkey',
  'stepup',
  'claims',
  'tokens',
  'protection',
  'delivery',
  'migration',
  'login/otp',
  'webhooks',
].map((name) => `config/${name}`);

const IPHONE =
  'Mozilla/5.0 (iPhone; CPU iPhone OS 18_7 like Mac OS X) AppleWebKit/605.1.15 (KHTML, like Gecko) Version/26.1 Mobile/15E148 Safari/604.1';

/** A second app, whose users come from Entra and whose page runs in a web view. */
async function writeAppWithProvider(target) {
  const settings = {
    audience: [ENTRA.audience, 'ios'],
    subject_claim: 'oid',
    trust_addresses: true,
  };
  const { app, signIn } = await appWithProvider(ENTRA, settings, target);
  await app.setPasskeySettings({
    allowed_origins: [ORIGIN, 'capacitor://localhost'],
    enroll_url: `${ORIGIN}/passkeys`,
  });
  const sids = { account_sid: `AC${'0'.repeat(32)}`, api_key_sid: `SK${'0'.repeat(32)}` };
  await app.configure('delivery', {
    sms: { twilio: { ...sids, auth_token: 'token', from: 'Shop' } },
  });
  const { userId } = await signIn(ENTRA.person('ada'));
  return { appId: app.id, answers: await answersOf(app, [`users/${userId}`, ...SETTINGS]) };
}

/** A third app, with a notice that can still be disputed, a quarantine and a recovery. */
async function writeAppWithNotices(target) {
  const options = {
    passkey: { on_cloned_passkey: 'quarantine' },
    entries: [entry(TRANSFER, { min_passkey_age: 3600 })],
  };
  const { app, inbox, userId, passkey, session, manage } = await userWhoCanRecover({
    target,
    ...options,
  });
  await app.configure('texts', { pages: { de: { cancel: 'Zurück' } } });
  const approved = new Authenticator();
  await session.stepUp(WRITE, passkey);
  await ok(session.register(approved));
  const link = tokenOf(await inbox.notice({ notice: 'passkey_added' }));
  for (const signCount of [5, 4]) await app.tryPasskey(passkey, { signCount });
  await manage('POST', `/passkeys/${passkey.id}/release`);
  for (const signCount of [5, 4]) await app.tryPasskey(passkey, { signCount });
  await ok(session.call('POST', 'me/recovery'));
  await ok(session.call('DELETE', 'me/recovery'));
  const recovery = await startWaiting(session);
  await manage('GET', '/export');
  const sections = ['pages', 'texts', 'notices', 'recovery', 'passkey', 'stepup'];
  const paths = [`users/${userId}/passkeys`, ...sections.map((name) => `config/${name}`)];
  return { appId: app.id, userId, link, recovery, answers: await answersOf(app, paths) };
}

async function expectAppWithNotices(target, { appId, userId, link: token, recovery, answers }) {
  const app = new TestApp(target, appId);
  expect(await answersOf(app, Object.keys(answers))).toMatchObject(answers);
  const session = await app.signIn(userId);
  expect((await recoveryOf(session)).ready_at).toBe(recovery.ready_at);
  expect(await session.requestStepUp()).toBeRefused(403, 'passkey_too_new');
  await ok(app.front('POST', 'notices/dispute', { token }));
  expect(await (await app.signIn(userId)).passkeys()).toMatchObject([{ quarantined: true }]);
}

async function answersOf(app, paths) {
  const answers = {};
  for (const path of paths) answers[path] = await ok(app.manage('GET', path));
  return answers;
}

async function writeFixture(name) {
  const [postgres, secrets] = [await startSystemPostgres(), newSecrets()];
  const env = { ...secrets, DATABASE_URL: postgres.url, NODE_ENV: 'production' };
  // Separate roles, and a restore with its new root key, change how most things are stored.
  if (name.endsWith('-rotated')) {
    await provision(env);
    expect((await runKeyloom(['after-restore'], env)).status).toBe(0);
  }
  const keyloom = await launch(['start'], env);
  const entries = [entry(TRANSFER), instant('profile', { grant_mode: 'profile-bound' })];
  const app = await TestApp.create({ target: keyloom.target, entries });
  await app.configure('delivery', {
    email: { smtp_url: 'smtps://me:secret@localhost', from: 'a@example.com' },
  });
  await ok(app.manage('POST', 'config/login/otp', { channel_type: 'email' }));
  const hook = await subscribe(app, ['user.passkey.registered']);
  await ok(hook.manage('PATCH', '', { status: 'paused' }));
  const appKey = (await ok(app.manage('POST', 'management_keys', { name: 'backend' })))
    .management_key.secret;

  const identifiers = [email('user@example.com'), phone('+14155550123')];
  const userId = await app.createUser({ identifiers, profile: { name: 'Zoë' }, external_id: '42' });
  const [session, passkey, legacy] = [
    await app.signIn(userId),
    new Authenticator(),
    legacyPasskey(),
  ];
  await ok(session.register(passkey, {}, { nickname: 'Laptop' }));
  await ok(app.manage('POST', `users/${userId}/passkeys`, legacy.record));
  for (let signCount = 1; signCount <= 12; signCount++)
    await app.signInWithPasskey(passkey, { signCount });
  await app.tryPasskey(passkey, { wrongKey: true });
  await session.stepUp('profile');
  await session.stepUp(TRANSFER, legacy.passkey, { amount: '5' });
  const { challenge_id } = await ok(
    app.manage('POST', 'grants/redeem', { access_token: session.accessToken, scope: TRANSFER }),
  );
  const [revoked, deleted] = [await app.enrol(), await app.enrol()];
  await ok(revoked.session.call('POST', 'me/revoke?target=all'));
  await ok(app.manage('DELETE', `users/${deleted.userId}`));
  await eventually(async () =>
    expect((await ok(app.manage('GET', `users/${deleted.userId}/activity`))).events).toHaveLength(
      7,
    ),
  );

  // Last, so that the history above is what a compatible app stores.
  await app.configure('protection', { level: 'strict' });
  await app.configure('tokens', { refresh_reuse_seconds: 60 });
  const robbed = await app.enrol();
  const thief = await app.signInWithPasskey(robbed.passkey);
  await ok(app.manage('DELETE', `users/${robbed.userId}/passkeys/${robbed.passkey.id}`));
  await eventually(async () =>
    expect(await publishedEvents(app, 'user.session.revoked')).toHaveLength(3),
  );
  const { user_handle, ...withoutHandle } = legacyPasskey().record;
  await ok(app.manage('POST', `users/${robbed.userId}/passkeys`, withoutHandle));
  const reader = { name: 'reader', role: 'read', expires_at: '2100-01-01T00:00:00Z' };
  const readKey = (await ok(app.manage('POST', 'management_keys', reader))).management_key.secret;
  const [suspended, signedOut] = [await app.enrol(), await app.enrol()];
  await ok(app.manage('PUT', `users/${suspended.userId}/status`, { status: 'suspended' }));
  await ok(app.manage('DELETE', `users/${signedOut.userId}/sessions`));
  const { challenge_token } = await ok(app.tryPasskey(signedOut.passkey));
  const signedInAgain = await app.finalize(challenge_token, { 'user-agent': IPHONE });
  await app.configure('migration', { issuer: 'https://login.example.com', audience: 'shop' });
  const twilio = { account_sid: `AC${'0'.repeat(32)}`, auth_token: 'token', from: 'Shop' };
  const { config: delivery } = await ok(app.manage('GET', 'config/delivery'));
  await app.configure('delivery', { ...delivery, sms: { twilio } });
  const person = {
    external_id: '43',
    email: 'old@example.com',
    email_verified: true,
    phone: '+14155550199',
    locale: 'de',
  };
  await ok(app.manage('POST', 'hand_overs', person));
  const [locked, lifted] = [await app.enrol(), await app.enrol()];
  await ok(
    app.manage('POST', `users/${locked.userId}/lockdown`, { remove_passkeys: [locked.passkey.id] }),
  );
  await ok(app.manage('POST', `users/${lifted.userId}/lockdown`, {}));
  await app.signInWithPasskey(lifted.passkey);
  await app.configure('protection', { level: 'strict', guard_stranded_passkeys: true });
  const backend = { name: 'shop', role: 'backend' };
  const backendKey = (await ok(app.manage('POST', 'management_keys', backend))).management_key
    .secret;
  const recoveryToken = await app.loginToken(userId, { recovery: true, expires_in: 3600 });
  const openChallenge = await ok(session.copy().requestStepUp());

  await eventually(async () =>
    expect((await ok(app.manage('GET', `users/${userId}/activity`))).events[0].type).toBe(
      'user.recovery.started',
    ),
  );

  const answers = await answersOf(app, [
    ...ANSWERS(userId),
    ...SETTINGS,
    `approvals/${challenge_id}`,
    `audit?user_id=${userId}`,
  ]);
  const fixture = {
    ...{
      writtenAt: Date.now(),
      secrets,
      appId: app.id,
      appKey,
      userId,
      answers,
      webhook: hook.webhook,
    },
    strict: { thief: thief.refreshToken, recoveryToken, openChallenge },
    support: {
      readKey,
      suspended: savePasskey(suspended.passkey),
      ended: signedOut.session.refreshToken,
      live: signedInAgain.refreshToken,
    },
    lockdown: {
      backendKey,
      locked: locked.userId,
      lifted: lifted.userId,
      removed: savePasskey(locked.passkey),
    },
    withProvider: await writeAppWithProvider(keyloom.target),
    withNotices: await writeAppWithNotices(keyloom.target),
    tokens: { accessToken: session.accessToken, refreshToken: session.refreshToken },
    passkeys: [passkey, legacy.passkey, revoked.passkey, deleted.passkey].map(savePasskey),
  };
  await keyloom.stop();
  const dump = runPostgresTool('pg_dump', [
    '--inserts',
    '--no-owner',
    '--no-acl',
    postgres.url,
  ]).toString();
  await postgres.stop();
  writeFileSync(
    `${FOLDER}/${name}.sql`,
    dump.replace(/^(--|\\).*\n/gm, '').replace(/\n{2,}/g, '\n'),
  );
  writeFileSync(`${FOLDER}/${name}.json`, JSON.stringify(fixture));
}

if (process.env.WRITE_FIXTURE)
  test('a fixture is written', () => writeFixture(process.env.WRITE_FIXTURE));

const names = readdirSync(FOLDER)
  .filter((file) => file.endsWith('.sql'))
  .map((file) => file.replace('.sql', ''));

test.each(names)('the database of %s opens whole, and its users sign in', async (name) => {
  const { fixture, env } = await restoreFixture(name);
  // The process is set back to the fixture's day. The database's clock cannot be, so what it would
  // prune by now is given more time.
  const later = `now() + interval '30 days'`;
  await query(
    env.DATABASE_URL,
    `UPDATE sessions.refresh_state SET expires_at = ${later}; UPDATE webhooks.deliveries SET give_up_at = ${later}`,
  );
  expect((await runKeyloom(['rebuild', 'activity'], env)).status).toBe(0);
  // So are open challenges, whose table the migrations have made by now.
  await query(
    env.DATABASE_URL,
    `UPDATE step_up.unanswered_challenges SET keep_until = ${later};
     UPDATE event_log.snapshots
     SET state = jsonb_set(state::jsonb, '{draftUntil}', to_jsonb(extract(epoch FROM ${later})::bigint))
     WHERE state ->> 'draftUntil' IS NOT NULL`,
  );
  const keyloom = await launch(['start'], {
    ...env,
    ...shiftedClock((fixture.writtenAt - Date.now()) / 1000),
  });
  try {
    const app = new TestApp({ ...keyloom.target, key: fixture.appKey }, fixture.appId);
    expect(await answersOf(app, Object.keys(fixture.answers))).toMatchObject(fixture.answers);
    if (fixture.withProvider) {
      const { appId, answers } = fixture.withProvider;
      const other = new TestApp(keyloom.target, appId);
      expect(await answersOf(other, Object.keys(answers))).toMatchObject(answers);
    }
    if (fixture.withNotices) await expectAppWithNotices(keyloom.target, fixture.withNotices);

    const session = Object.assign(Object.create(TestSession.prototype), { app, ...fixture.tokens });
    const again = { access_token: session.accessToken, scope: TRANSFER, metadata: { amount: '5' } };
    expect(await app.manage('POST', 'grants/redeem', again)).toBeRefused(409, 'token_reused');
    expect(await session.refresh()).toMatchObject({ has_passkey: true, scope: 'profile' });
    const [passkey, legacy, ...gone] = fixture.passkeys.map(loadPasskey);
    expect(await app.tryPasskey(passkey, { signCount: 12 })).toBeRefused(401, 'unauthorized');
    for (const each of [passkey, legacy])
      expect((await app.signInWithPasskey(each, { signCount: 13 })).userId).toBe(fixture.userId);
    for (const each of gone) expect(await app.tryPasskey(each)).toBeRefused(401, 'unauthorized');
    expect((await ok(app.manage('GET', 'users?external_id=42'))).users).toMatchObject([
      { id: fixture.userId },
    ]);

    if (fixture.strict) {
      const { thief, recoveryToken, openChallenge } = fixture.strict;
      expect(await app.front('POST', 'refresh', {}, { 'x-refresh-token': thief })).toBeRefused(
        401,
        'unauthorized',
      );
      expect((await session.answerStep(openChallenge, passkey, { signCount: 14 })).status).toBe(
        200,
      );
      const recovered = await app.finalize(recoveryToken);
      expect(recovered.claims.scope).toContain(WRITE);
    }

    if (fixture.support) {
      const { readKey, suspended, ended, live } = fixture.support;
      const reader = app.via({ ...keyloom.target, key: readKey });
      expect(await reader.manage('POST', 'users', {})).toBeRefused(403, 'insufficient_scope');
      expect(await app.tryPasskey(loadPasskey(suspended))).toBeRefused(401, 'unauthorized');
      const refresh = (token) => app.front('POST', 'refresh', {}, { 'x-refresh-token': token });
      expect(await refresh(ended)).toBeRefused(401, 'unauthorized');
      const { sessions } = await ok(
        new TestSession(app, await refresh(live)).call('GET', 'me/list'),
      );
      expect(sessions).toMatchObject([{ device_model: 'iPhone', os_version: 'iOS 26.1' }]);
    }

    if (fixture.lockdown) {
      const { backendKey, locked, lifted, removed } = fixture.lockdown;
      const backend = app.via({ ...keyloom.target, key: backendKey });
      const find = async (text) => (await ok(backend.manage('GET', `users?search=${text}`))).users;
      expect(await find(locked)).toMatchObject([{ recovery_required: true }]);
      expect(await find(lifted)).toMatchObject([{ recovery_required: false }]);
      expect(await app.tryPasskey(loadPasskey(removed))).toBeRefused(401, 'unauthorized');
      await ok(
        backend.manage('POST', 'hand_overs', {
          external_id: '43',
          email: 'new@example.com',
          email_verified: true,
        }),
      );
      expect(await find('14155550199')).toMatchObject([
        { locale: 'de', identifiers: [email('new@example.com')] },
      ]);
    }

    // Every release has created this user with an external id, so the address counts as a hand-over's.
    await ok(
      app.manage('POST', 'hand_overs', {
        external_id: '42',
        email: 'moved@example.com',
        email_verified: true,
      }),
    );
    expect((await ok(app.manage('GET', 'users?search=user@example.com'))).users).toEqual([]);

    const receiver = await startReceiver();
    await ok(
      app.manage('PATCH', `webhooks/${fixture.webhook.id}`, {
        url: receiver.url,
        status: 'active',
      }),
    );
    expect(
      (
        await receiver.received(
          3 + (fixture.strict ? 1 : 0) + (fixture.support ? 2 : 0) + (fixture.lockdown ? 2 : 0),
        )
      ).map(({ payload }) => payload.credential.nickname),
    ).toContain('Laptop');
    const { raw, headers } = receiver.requests[0];
    const signedAt = new Date(headers['webhook-timestamp'] * 1000);
    expect(new Webhook(fixture.webhook.secret).sign(headers['webhook-id'], signedAt, raw)).toBe(
      headers['webhook-signature'],
    );
  } finally {
    await keyloom.stop();
  }
});
