import { beforeAll, expect, test } from '@jest/globals';
import { withNewKey } from '#test/activity';
import { Authenticator, ORIGIN } from '#test/authenticator';
import { describeWith } from '#test/describe-with';
import { claimsOf, ok } from '#test/http';
import { eventsOn } from '#test/kafka';
import { buildLastRelease } from '#test/last-release';
import { createDatabase, launch, newSecrets, newTopicPrefix, query } from '#test/launch';
import { legacyPasskey } from '#test/legacy-passkey';
import { appWithProvider, exchangesOf, OKTA } from '#test/provider-tokens';
import { subscribe } from '#test/receiver';
import { provision } from '#test/separated';
import { email, entry, step, TestApp, TRANSFER, WRITE } from '#test/test-app';
import { eventually } from '#test/waiting';
import { Checker } from '../drill/checker.js';
import { Traffic } from '../drill/traffic.js';

describeWith(['git', 'kcat'], 'replicas of the last release and of this one', () => {
  let released;
  beforeAll(async () => (released = await buildLastRelease()), 900_000);

  /** The old replica starts first, and so holds every follower's lock. */
  async function startBoth(cleanup, more) {
    const env = {
      ...newSecrets(),
      DATABASE_URL: await createDatabase(),
      NODE_ENV: 'production',
      RATE_LIMITS: 'off',
      PUBLIC_URL: 'https://auth.example.com',
      ...more,
    };
    const old = cleanup.adopt(await launch(['start'], env, released), (it) => it.stop());
    // Only a follower's lock has a 64-bit key. The others are held for a moment, by either replica.
    const lockHolders = async () =>
      (
        await query(
          env.DATABASE_URL,
          `SELECT pid FROM pg_locks JOIN pg_database ON oid = database
           WHERE locktype = 'advisory' AND datname = current_database()
             AND objsubid = 1 AND classid NOT IN (0, 4294967295) ORDER BY pid`,
        )
      ).map(({ pid }) => pid);
    const oldHolders = await eventually(async () => {
      const pids = await lockHolders();
      expect(pids).toHaveLength(env.KAFKA_BROKERS ? 1 : 4);
      return pids;
    });
    const start = () => launch(['start'], env);
    return { env, old, start, lockHolders, oldHolders };
  }

  /** Sends each request to either replica, as a load balancer would. */
  function balanced(targets) {
    let sent = 0;
    return {
      ...targets[0],
      get url() {
        return targets[(sent = (sent * 7 + 3) % 11) % targets.length].url;
      },
    };
  }

  test('the last release does not start once the services have been separated', async () => {
    const env = { ...newSecrets(), DATABASE_URL: await createDatabase() };
    await (await launch(['start'], env, released)).stop();
    await expect(provision(env)).rejects.toThrow('--yes');
    await (await launch(['start'], env, released)).stop();
    await provision(env, undefined, '--yes');
    await expect(launch(['start'], env, released)).rejects.toThrow('MASTER_KEY is not the key');
  });

  test.each(['Kafka', 'the log'])(
    'serve one database under traffic, and lose nothing, when events travel through %s',
    async (transport) => {
      await using cleanup = new AsyncDisposableStack();
      const kafka = transport === 'Kafka' && {
        KAFKA_BROKERS: process.env.TEST_KAFKA_BROKERS,
        KAFKA_TOPIC_PREFIX: newTopicPrefix(),
        KAFKA_PARTITIONS: '2',
      };
      const { env, old, start, lockHolders, oldHolders } = await startBoth(cleanup, kafka);
      const targets = [old.target];
      const traffic = new Traffic(await TestApp.create({ target: balanced(targets) }), 2);
      const moreJourneys = async (count) => {
        const wanted = traffic.counts.journeys + count;
        await eventually(
          () =>
            expect(traffic.counts.journeys >= wanted || traffic.violations.length > 0).toBe(true),
          120_000,
        );
        expect(traffic.violations).toEqual([]);
      };
      traffic.start();
      cleanup.defer(() => traffic.pause());

      // Until a new feature is used, the two are interchangeable, even within one ceremony.
      const current = cleanup.adopt(await start(), (it) => it.stop());
      targets.push(current.target);
      const plain = traffic.app.via(current.target);
      await plain.configure('tokens', { access_token_ttl: 600 });
      await plain.configure('protection', { level: 'compatible' });
      await moreJourneys(12);
      for (const section of ['passkey', 'stepup', 'claims', 'tokens']) {
        const read = (target) => ok(plain.via(target).manage('GET', `config/${section}`));
        expect(await read(current.target)).toMatchObject(await read(old.target));
      }
      // Only the new replica has `notices`, which follows the log where there is no Kafka.
      const holders = await lockHolders();
      expect(holders).toEqual(expect.arrayContaining(oldHolders));
      expect(holders).toHaveLength(oldHolders.length + (kafka ? 0 : 1));

      // A new feature, in an app of its own.
      const app = await TestApp.create({ target: current.target });
      const hook = await subscribe(app, ['user.locked_down', 'user.passkey.deleted']);
      const { userId, passkey } = await app.enrol();
      await ok(app.manage('POST', `users/${userId}/lockdown`, { remove_passkeys: [passkey.id] }));
      if (kafka) {
        await eventually(
          async () => expect(await eventsOn(env, 'user.locked_down')).toHaveLength(1),
          60_000,
        );
      } else await hook.received(2);

      // The old replica cannot enforce it, so it does not answer for that user.
      const viaOld = app.via(old.target);
      expect(await viaOld.manage('POST', `users/${userId}/login_tokens`)).toBeRefused(
        503,
        'unavailable',
      );
      await viaOld.enrol();
      await moreJourneys(6);
      await traffic.pause();
      expect(traffic.counts.interrupted).toBe(0);

      targets.shift();
      await old.stop();
      const delivered = await eventually(() => {
        const payloads = new Map(hook.events().map(({ type, payload }) => [type, payload]));
        expect(payloads.size).toBe(2);
        return payloads;
      }, 90_000);
      expect(delivered.get('user.passkey.deleted')).toMatchObject({
        user_id: userId,
        reason: 'admin',
      });
      const checker = new Checker(env, traffic);
      cleanup.defer(() => checker.database.close());
      if (kafka) {
        await checker.check();
      } else {
        await eventually(() => checker.checkAnsweredWrites());
        await checker.checkReadModels();
      }
      expect(await query(env.DATABASE_URL, 'SELECT FROM messaging.dead_letters')).toEqual([]);
    },
    600_000,
  );

  test('the old one follows and serves all that this one stores by default', async () => {
    await using cleanup = new AsyncDisposableStack();
    const { old, start, lockHolders, oldHolders } = await startBoth(cleanup);
    const byCode = entry(WRITE, {
      identifier_types: ['email_address'],
      steps: [step('verify_email')],
      grant_mode: 'session-bound',
    });
    const addsPhone = { scope: 'prld:phone:register', mode: 'managed' };
    const entries = [byCode, addsPhone];
    const viaOld = await TestApp.create({ target: old.target, level: 'strict', entries });
    const [inbox, hook] = [await viaOld.openInbox(), await subscribe(viaOld, ['user.deleted'])];
    const userId = await viaOld.createUser({
      external_id: '7',
      identifiers: [email('old@example.com')],
    });

    const current = cleanup.adopt(await start(), (it) => it.stop());
    const viaNew = viaOld.via(current.target);
    const person = {
      external_id: '7',
      email: 'new@example.com',
      email_verified: true,
      phone: '+14155550123',
      locale: 'de',
    };
    const made = await ok(viaNew.manage('POST', 'hand_overs', person));
    const [session, passkey] = [await viaNew.finalize(made.challenge_token), new Authenticator()];
    await session.refresh(await session.approveByCode(WRITE, inbox));
    const recovered = await viaNew.finalize(await viaNew.loginToken(userId, { recovery: true }));
    await ok(recovered.register(passkey));
    const { accessToken: access_token } = await viaNew.signInWithPasskey(passkey);
    await ok(viaNew.manage('POST', 'logins/redeem', { access_token }));

    const other = await viaNew.signIn(await viaNew.createUser());
    const added = { identifier: '+14155550199' };
    await other.refresh(await other.approveByCode(addsPhone.scope, inbox, added));

    for (const each of [session, recovered, other]) await each.copy(viaOld).refresh();
    await viaOld.signInWithPasskey(passkey);
    expect((await ok(viaOld.manage('GET', `users/${userId}`))).user.identifiers).toEqual([
      email('new@example.com'),
      { type: 'passkey', value: passkey.id },
    ]);
    await ok(viaOld.manage('PATCH', `users/${userId}/profile`, { name: 'Ada' }));
    const found = async () => (await ok(viaNew.manage('GET', 'users?search=14155550123'))).users;
    expect(await found()).toMatchObject([{ locale: 'de', addresses: [{}, { verified: false }] }]);
    await ok(viaOld.manage('DELETE', `users/${userId}`));
    expect(await found()).toEqual([]);
    await hook.received(1);
    expect(await lockHolders()).toEqual(expect.arrayContaining(oldHolders));
    expect(old.output.join('\n')).not.toContain('newer release');

    // What it cannot enforce, it refuses.
    const { key } = (await withNewKey(viaNew, { role: 'backend' })).target;
    expect(await viaOld.via({ ...old.target, key }).manage('GET', 'users')).toBeRefused(
      403,
      'insufficient_scope',
    );
    await viaNew.configure('protection', { level: 'strict', guard_stranded_passkeys: true });
    expect(await viaOld.manage('GET', 'users')).toBeRefused(503, 'unavailable');
  }, 300_000);

  test("a passkey's age outlasts the old one's snapshot, and one that it adds counts from then", async () => {
    await using cleanup = new AsyncDisposableStack();
    const { env, old, start } = await startBoth(cleanup);
    const viaOld = await TestApp.create({ target: old.target, level: 'strict' });
    const [userId, { passkey: imported, record }] = [await viaOld.createUser(), legacyPasskey()];
    await ok(viaOld.manage('POST', `users/${userId}/passkeys`, { ...record, created_at: 1 }));
    const viaNew = viaOld.via(cleanup.adopt(await start(), (it) => it.stop()).target);

    const [byNew, byOld] = [new Authenticator(), new Authenticator()];
    for (const [app, passkey] of [
      [viaNew, byNew],
      [viaOld, byOld],
    ]) {
      const session = await app.signIn(userId);
      await session.stepUp(WRITE, imported);
      await ok(session.register(passkey));
    }
    for (let n = 0; n < 10; n++) await viaOld.signInWithPasskey(byNew);
    const snapshots = `SELECT stream_type FROM event_log.snapshots WHERE stream_type LIKE 'passkeys%'`;
    expect(await query(env.DATABASE_URL, snapshots)).toEqual([{ stream_type: 'passkeys@2' }]);

    await viaNew.configure('stepup', {
      allowed_scopes: [entry(TRANSFER, { min_passkey_age: 3600 })],
    });
    const challenge = await ok((await viaNew.signIn(userId)).requestStepUp());
    const offered = challenge.public_key_credential_request_options.allowCredentials;
    expect(offered.map(({ id }) => id)).toEqual([imported.id, byNew.id]);
    expect(await viaOld.manage('GET', 'users')).toBeRefused(503, 'unavailable');
  }, 300_000);

  test('the old one shares a provider, and refuses only an app with a setting that it lacks', async () => {
    await using cleanup = new AsyncDisposableStack();
    const { old, start } = await startBoth(cleanup);
    const current = cleanup.adopt(await start(), (it) => it.stop());

    const plain = await appWithProvider(OKTA, {}, current.target);
    const plainViaOld = exchangesOf(plain.app.via(old.target));
    const session = await plain.signIn(OKTA.person('ada'));
    const signInViaOld = async () => plainViaOld.signIn(await plain.sign(OKTA.person('ada')));
    await session.copy(plainViaOld.app).refresh();
    expect((await signInViaOld()).userId).toBe(session.userId);

    const twilio = { account_sid: `AC${'0'.repeat(32)}`, auth_token: 'token', from: 'Shop' };
    const changes = {
      subject_claim: ({ configure }) => configure({ subject_claim: 'oid' }),
      trust_addresses: ({ configure }) => configure({ trust_addresses: true }),
      audience: ({ configure }) => configure({ audience: [OKTA.audience, 'ios'] }),
      api_key_sid: ({ app }) =>
        app.configure('delivery', {
          sms: { twilio: { ...twilio, api_key_sid: `SK${'0'.repeat(32)}` } },
        }),
      allowed_origins: ({ app }) =>
        app.setPasskeySettings({ allowed_origins: [ORIGIN, 'capacitor://localhost'] }),
      enroll_url: ({ app }) => app.setPasskeySettings({ enroll_url: ORIGIN }),
      manage_url: ({ app }) => app.setPasskeySettings({ manage_url: ORIGIN }),
      prf_usage_url: ({ app }) => app.setPasskeySettings({ prf_usage_url: ORIGIN }),
    };
    for (const [setting, change] of Object.entries(changes)) {
      const other = await appWithProvider(OKTA, {}, current.target);
      const statusViaOld = async () =>
        (await other.app.via(old.target).manage('GET', 'users')).status;
      const before = await statusViaOld();
      await change(other);
      expect({ setting, before, after: await statusViaOld() }).toEqual({
        setting,
        before: 200,
        after: 503,
      });
    }
    expect((await signInViaOld()).userId).toBe(session.userId);
  }, 300_000);

  test("accept each other's tokens in flight, and a weak proof of the old one does not wake up", async () => {
    await using cleanup = new AsyncDisposableStack();
    const { old, start } = await startBoth(cleanup);
    const current = cleanup.adopt(await start(), (it) => it.stop());
    const viaOld = await TestApp.create({ target: old.target, level: 'strict' });
    const viaNew = viaOld.via(current.target);
    const { session, passkey, userId } = await viaOld.enrol();

    for (const [one, other] of [
      [viaOld, viaNew],
      [viaNew, viaOld],
    ]) {
      const challenge = await ok(session.copy(one).requestStepUp(TRANSFER, { amount: '5' }));
      const approval = (await ok(session.copy(other).answerStep(challenge, passkey)))
        .challenge_token;
      expect((await Object.assign(session, { app: one }).refresh(approval)).scope).toBe(TRANSFER);
      const evidence = (app) =>
        ok(app.manage('GET', `approvals/${claimsOf(approval).challenge_id}`));
      expect(await evidence(one)).toEqual(await evidence(other));
      await other.finalize((await ok(one.tryPasskey(passkey))).challenge_token);
      const recovered = await one.finalize(await other.loginToken(userId, { recovery: true }));
      await ok(recovered.copy(other).beginRegistration());
    }

    const thief = await viaOld.signIn(userId);
    await ok(viaOld.manage('DELETE', `users/${userId}/passkeys/${passkey.id}`));
    expect((await thief.copy(viaNew).refresh()).scope).toBe('');
  }, 300_000);
});
