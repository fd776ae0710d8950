import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { Webhook } from 'standardwebhooks';
import { migrate } from '#libs/database';
import { keysSchema, RootKey } from '#libs/keys';
import { UserLookups } from '#libs/personal-data';
import { signFinishedLogin } from '#libs/tokens';
import { archivedEventsIn } from '#test/archive-files';
import { Authenticator } from '#test/authenticator';
import { describeWith } from '#test/describe-with';
import { loadPasskey, restoreFixture } from '#test/fixtures';
import { claimsOf, ok } from '#test/http';
import {
  createDatabase,
  launch,
  newFolder,
  newSecrets,
  query,
  runKeyloom,
  spawnKeyloom,
} from '#test/launch';
import { exchangeLink, invite, newEmail } from '#test/operators';
import { appWithProvider, OKTA } from '#test/provider-tokens';
import { startReceiver, subscribe } from '#test/receiver';
import { launchSeparated, provision } from '#test/separated';
import { StolenService } from '#test/stolen-service';
import { withDatabase } from '#test/storage';
import { holdingAt } from '#test/table-lock';
import { launchReplica } from '#test/target';
import { email, entry, instant, TestApp, TRANSFER } from '#test/test-app';
import { TestSession } from '#test/test-session';
import { eventually } from '#test/waiting';
import { UserDirectory } from '../../apps/sessions/src/users/user-directory.js';

const newEnv = async () => ({
  ...newSecrets(),
  DATABASE_URL: await createDatabase(),
  RATE_LIMITS: 'off',
});
const stopping = (cleanup, started) => cleanup.adopt(started, (it) => it.stop());
const rotate = (env, ...options) => runKeyloom(['rotate-root-key', ...options], env);
const everyEvent = (env) =>
  query(env.DATABASE_URL, 'SELECT events::text FROM event_log.events ORDER BY sequence');
const search = async (app, text) =>
  (await ok(app.manage('GET', `users?search=${encodeURIComponent(text)}`))).users.map(
    ({ id }) => id,
  );

/** What someone has who took `MASTER_KEY` and a dump of the keys just now. */
async function leak({ DATABASE_URL, MASTER_KEY }, cleanup) {
  const copy = await createDatabase();
  await migrate(copy, [keysSchema]);
  for (const table of ['keys.root_keys', 'keys.app_keys', 'keys.user_keys']) {
    const [{ rows }] = await query(
      DATABASE_URL,
      `SELECT json_agg(t)::text AS rows FROM ${table} t`,
    );
    await query(
      copy,
      `INSERT INTO ${table} SELECT * FROM json_populate_recordset(NULL::${table}, $1)`,
      [rows],
    );
  }
  return StolenService.open({ DATABASE_URL: copy, MASTER_KEY }, 'owner', cleanup);
}

/** Makes users, gives up and races for their addresses, and signs in, until the returned function is called. */
function keepBusy(apps, passkey) {
  const [made, statuses] = [[], new Set()];
  let isRunning = true;
  const noting = async (pending) => {
    const answer = await pending;
    statuses.add(answer.status);
    return answer;
  };
  const work = async () => {
    while (isRunning) {
      const [kept, dropped] = [email(), email()];
      const answers = await Promise.all(
        apps.map((app) => noting(app.manage('POST', 'users', { identifiers: [kept, dropped] }))),
      );
      const ids = answers.filter(({ status }) => status < 300).map(({ body }) => body.id);
      await ok(apps[1].manage('DELETE', `users/${ids[0]}/identifiers`, dropped));
      made.push({ ids, kept: kept.value, dropped: dropped.value });
      const { body } = await noting(apps[0].tryPasskey(passkey));
      const signedIn =
        body.challenge_token && (await noting(apps[1].tryFinalize(body.challenge_token)));
      if (signedIn?.status !== 200) continue;
      const session = new TestSession(apps[0], signedIn);
      const challenge = await noting(session.requestStepUp());
      if (challenge.status === 200) await noting(session.answerStep(challenge.body, passkey));
    }
  };
  const working = work();
  return async () => {
    isRunning = false;
    await working;
    return { made, statuses };
  };
}

const TOPOLOGIES = {
  'one role': async (cleanup) => {
    const { target } = stopping(cleanup, await launch(['start'], await newEnv()));
    const second = stopping(cleanup, await launchReplica(target, { CONSOLE_URL: target.url }));
    return [target, second.target];
  },
  'separate roles': async (cleanup) => {
    const { target } = await launchSeparated(await newEnv(), cleanup);
    return [target, target];
  },
};

describeWith(['nginx'], 'rotate-root-key', () => {
  describe.each(Object.keys(TOPOLOGIES))('under traffic, with %s', (topology) => {
    const cleanup = new AsyncDisposableStack();
    afterAll(() => cleanup.disposeAsync());
    let app, env, before, thief, result, traffic;

    beforeAll(async () => {
      const targets = await TOPOLOGIES[topology](cleanup);
      const [target] = targets;
      env = { ...target.env, PUBLIC_URL: target.url };
      const entries = [entry(TRANSFER), instant('profile', { grant_mode: 'profile-bound' })];
      app = await TestApp.create({ target, entries });
      const inbox = await startReceiver();
      await app.configure('delivery', {
        email: { hook_url: `${inbox.url}?token=abc` },
        sms: { twilio: { account_sid: `AC${'0'.repeat(32)}`, auth_token: 'token', from: 'Shop' } },
      });
      await ok(app.manage('POST', 'config/login/otp', { channel_type: 'email' }));
      const hook = await subscribe(app, ['user.passkey.registered']);

      const [address, passkey] = [email(), new Authenticator()];
      const userId = await app.createUser({ identifiers: [address], external_id: '42' });
      const session = await app.signIn(userId);
      await ok(session.register(passkey, {}, { nickname: 'Laptop' }));
      await hook.received(1);
      const granted = await app.signIn();
      await granted.stepUp('profile');
      await ok(app.front('POST', 'revoke', {}, { 'x-refresh-token': granted.refreshToken }));
      await ok(
        app.manage('POST', 'hand_overs', { external_id: '43', email: 'unverified@example.com' }),
      );
      const provider = await appWithProvider(OKTA, {}, target);
      const idToken = await provider.sign(OKTA.person('ada'));
      await ok(provider.migrate(idToken));

      before = {
        ...{ inbox, hook, address, passkey, userId, session, granted, provider, idToken },
        recovery: await app.loginToken(userId, { recovery: true, expires_in: 3600 }),
        link: await invite(target, newEmail(), 'admin'),
        jwks: await app.jwks(),
        settings: await ok(app.manage('GET', 'config/delivery')),
        events: await everyEvent(env),
      };
      thief = await leak(env, cleanup);
      before.stolen = await app.finalize(await forgeLogin());

      const stop = keepBusy(
        targets.map((each) => app.via(each)),
        (await app.enrol()).passkey,
      );
      result = await rotate({
        DATABASE_URL: env.DATABASE_URL,
        MASTER_KEY: env.MASTER_KEY,
        NODE_ENV: 'production',
      });
      traffic = await stop();
    });

    async function forgeLogin() {
      const subject = { sub: before.userId, generation: 0 };
      const grant = { method: 'recovery', granted_scopes: [], premises: [] };
      return (await signFinishedLogin(thief.tokens, app.id, subject, grant)).token;
    }

    test('it says what has ended, and lists the secrets to change without showing one', () => {
      expect(result.status).toBe(0);
      expect(result.stdout).toMatch(/Every session.*has ended.*stays leaked/s);
      expect(result.stdout).toContain(
        `app ${app.id}: the query of email.hook_url in config/delivery`,
      );
      expect(result.stdout).toContain(`app ${app.id}: sms.twilio.auth_token in config/delivery`);
      expect(result.stdout).toContain(
        `the signing secret of the webhook ${before.hook.webhook.id}`,
      );
      expect(result.stdout).not.toMatch(/abc|whsec_/);
    });

    test('no request fails with a 5xx, and every address has one owner and is found', async () => {
      expect([...traffic.statuses].filter((status) => status >= 500)).toEqual([]);
      expect(traffic.made.length).toBeGreaterThan(3);
      for (const { ids, kept, dropped } of traffic.made) {
        expect(ids).toHaveLength(1);
        expect([await search(app, kept), await search(app, dropped)]).toEqual([ids, []]);
      }
      for (const text of [before.address.value, '42'])
        expect(await search(app, text)).toEqual([before.userId]);
      expect(await search(app, 'unverified@example.com')).toHaveLength(1);
    });

    test('nothing that the old root key signed or signs is accepted', async () => {
      for (const login of [await forgeLogin(), before.recovery]) {
        expect(await app.tryFinalize(login)).toBeRefused(400, 'invalid_challenge_token');
      }
      expect(await exchangeLink(app.target, before.link)).toBeRefused(
        400,
        'invalid_challenge_token',
      );
      for (const session of [before.session, before.stolen]) {
        expect(await session.tryRefresh()).toBeRefused(401, 'unauthorized');
        expect(await session.call('GET', 'me/passkeys')).toBeRefused(401, 'unauthorized');
      }

      // Nor for a session that is live.
      const live = await app.signInWithPasskey(before.passkey);
      const forged = Object.assign(live.copy(), {
        accessToken: await thief.signAccessToken(app, {
          sub: live.userId,
          sid: live.id,
          scope: '',
        }),
        refreshToken: thief.tokens.signRefreshToken({
          key: { appId: app.id, id: live.id },
          rotation: 0,
        }),
      });
      expect(await forged.call('GET', 'me/passkeys')).toBeRefused(401, 'unauthorized');
      expect(await forged.tryRefresh()).toBeRefused(401, 'unauthorized');
      const kids = (await app.jwks()).keys.map(({ kid }) => kid);
      expect(kids).toHaveLength(2);
      for (const { kid } of before.jwks.keys) expect(kids).not.toContain(kid);
    });

    test('the log shows the sessions as ended, grants are gone, and a used ID token stays used', async () => {
      const { sessions } = await ok(app.manage('GET', `users/${before.userId}/sessions`));
      for (const { id } of [before.session, before.stolen])
        expect(JSON.stringify(sessions)).not.toContain(id);
      expect((await app.signIn(before.granted.userId, [])).claims.scope).toBe('');
      expect(await before.provider.migrate(before.idToken)).toBeRefused(409, 'token_reused');
      const { events } = await ok(app.manage('GET', 'audit?type=signing_key.rotated'));
      expect(events.map(({ payload }) => payload.purpose).sort()).toEqual([
        'access',
        'challenge',
        'webhook',
      ]);
    });

    test('no event was rewritten, and passkeys, settings, hooks and webhooks still work', async () => {
      expect((await everyEvent(env)).slice(0, before.events.length)).toEqual(before.events);
      expect(await ok(app.manage('GET', 'config/delivery'))).toEqual(before.settings);
      const session = await app.signInWithPasskey(before.passkey);
      expect((await session.stepUp(TRANSFER, before.passkey)).scope).toBe(TRANSFER);
      expect(await session.passkeys()).toMatchObject([{ nickname: 'Laptop' }]);

      const { check } = await app.startCode({ identifier: before.address });
      const { url, body } = await eventually(() => before.inbox.requests.at(-1) ?? expect.fail());
      expect(url.search).toBe('?token=abc');
      expect(claimsOf((await ok(check(body.code))).challenge_token).sub).toBe(before.userId);

      const { userId } = await app.enrol();
      const { raw, headers } = await eventually(() => {
        const request = before.hook.requests.find((each) => each.raw.includes(userId));
        expect(request).toBeDefined();
        return request;
      });
      expect(new Webhook(before.hook.webhook.secret).verify(raw, headers).app_id).toBe(app.id);
    });

    test('new data is closed to the old root key, together with the old dump and a new one', async () => {
      const added = email();
      await ok(app.manage('POST', `users/${before.userId}/identifiers`, added));
      const [old, recent] = await query(
        env.DATABASE_URL,
        `SELECT data ->> 'personal' AS sealed FROM event_log.events
         WHERE type = 'user.identifier.created' AND stream_id = $1 ORDER BY version`,
        [before.userId],
      );
      const cipher = await thief.vault.require(app.id, before.userId);
      expect(cipher.open(old.sealed).value).toBe(before.address.value);
      for (const label of ['', '1.account.']) {
        expect(() => cipher.open(recent.sealed.replace(/^2\.account\./, label))).toThrow(
          'unable to authenticate',
        );
      }

      const stored = await query(
        env.DATABASE_URL,
        `SELECT digest AS text FROM sessions.user_lookups UNION ALL SELECT digest FROM sessions.unverified_addresses
         UNION ALL SELECT sealed_key FROM keys.user_keys UNION ALL SELECT sealed_key FROM keys.app_keys`,
      );
      expect(stored.filter(({ text }) => !text.startsWith('2.'))).toEqual([]);
      const [guess] = new UserLookups(thief.database, thief.keyring).digestsOf(app.id, added);
      expect(JSON.stringify(stored)).not.toContain(guess);
    });
  });

  describe('on a bad day', () => {
    const cleanup = new AsyncDisposableStack();
    afterAll(() => cleanup.disposeAsync());
    let keyloom, app, env;
    beforeAll(async () => {
      keyloom = stopping(cleanup, await launch(['start'], await newEnv()));
      [app, env] = [await TestApp.create({ target: keyloom.target }), keyloom.target.env];
    });

    test('it can be killed at each step and run again, and nothing is lost in between', async () => {
      const users = [];
      const expectAllFound = async () => {
        const address = email();
        users.push([address, await app.createUser({ identifiers: [address] })]);
        for (const [each, id] of users) {
          expect(await search(app, each.value)).toEqual([id]);
          expect(await app.manage('POST', 'users', { identifiers: [each] })).toBeRefused(
            409,
            'identifier_already_exists',
          );
        }
      };
      const { session, passkey } = await app.enrol();
      await expectAllFound();
      const generations = async () =>
        (await query(env.DATABASE_URL, 'SELECT newest, active FROM keys.root_keys'))[0];
      for (const reached of [
        { newest: 2, active: 1 },
        { newest: 3, active: 3 },
      ]) {
        const { child } = spawnKeyloom(['rotate-root-key'], env);
        await eventually(async () => expect(await generations()).toEqual(reached));
        process.kill(await child.pid, 'SIGKILL');
        await child.exited;
        await expectAllFound();
      }
      expect((await runKeyloom(['doctor'], env)).stdout).toMatch(
        /FAIL +root key rotation: .*cut short/,
      );

      // Nor does a damaged row keep it from its end.
      await query(env.DATABASE_URL, `INSERT INTO keys.user_keys VALUES ('a', 'usr_0', '1.AAAA')`);
      expect(await rotate(env)).toMatchObject({
        status: 0,
        stderr: expect.stringContaining('"a/usr_0" does not open'),
      });
      await expectAllFound();
      expect((await runKeyloom(['doctor'], env)).status).toBe(0);
      expect((await ok(app.manage('GET', `users/${session.userId}/sessions`))).sessions).toEqual(
        [],
      );
      expect((await app.signInWithPasskey(passkey)).userId).toBe(session.userId);
    });

    test('a replica that was frozen throughout accepts no old token, and stores no old lookup', async () => {
      const login = await app.loginToken(await app.createUser());
      const stale = await StolenService.open(env, 'owner', cleanup);
      const pid = await keyloom.child.pid;
      process.kill(pid, 'SIGSTOP');
      const { status } = await rotate(env).finally(() => process.kill(pid, 'SIGCONT'));
      expect(status).toBe(0);
      expect(await app.tryFinalize(login)).toBeRefused(400, 'invalid_challenge_token');

      const directory = new UserDirectory(
        stale.database,
        new UserLookups(stale.database, stale.keyring),
      );
      const user = { appId: app.id, id: claimsOf(login).sub };
      await expect(directory.claim(stale.database, user, email())).rejects.toThrow(
        'has been replaced',
      );
      await expect(directory.release(stale.database, app.id, email())).rejects.toThrow(
        'has been replaced',
      );
    });

    test('a login that commits only after the switch gets no session', async () => {
      const userId = await app.createUser();
      const [login, probe] = [await app.loginToken(userId), await app.signIn()];
      const switchKeys = async () => {
        await withDatabase(env.DATABASE_URL, (database) =>
          database.transaction(async (sql) => {
            const root = await RootKey.lock(sql);
            const next = root.state.newest + 1;
            await root.update(sql, [env.MASTER_KEY], { newest: next, active: next });
          }),
        );
        await eventually(async () =>
          expect((await probe.call('GET', 'me/passkeys')).status).toBe(401),
        );
      };
      const answer = await holdingAt(
        env.DATABASE_URL,
        'keys.spent_tokens',
        () => app.tryFinalize(login),
        switchKeys,
      );
      expect(answer).toBeRefused(400, 'invalid_challenge_token', /root key has been replaced/);
      expect((await ok(app.manage('GET', `users/${userId}/sessions`))).sessions).toEqual([]);
    });

    test('it refuses to seal a new root key under a master key that is on its way out', async () => {
      const keys = { MASTER_KEY: newSecrets().MASTER_KEY, MASTER_KEY_SECONDARY: env.MASTER_KEY };
      expect(await rotate({ ...env, ...keys })).toMatchObject({
        status: 1,
        stderr: expect.stringContaining('run `keyloom rotate-master-key` first'),
      });
    });
  });

  test('an archive from before still verifies, and its personal values still open', async () => {
    await using cleanup = new AsyncDisposableStack();
    const { target } = stopping(cleanup, await launch(['start'], await newEnv()));
    const [app, env, archive] = [await TestApp.create({ target }), target.env, newFolder()];
    const { userId, id, refreshToken } = await app.signIn();
    await ok(app.front('POST', 'revoke', {}, { 'x-refresh-token': refreshToken }));
    const { data } = await eventually(async () => {
      await runKeyloom(['archive', '--older-than', '0s', '--to', archive], env);
      const created = archivedEventsIn(archive).find(
        ({ type, stream_id }) => type === 'user.session.created' && stream_id === id,
      );
      expect(created).toBeDefined();
      return created;
    }, 90_000);

    expect((await rotate(env)).status).toBe(0);
    expect((await runKeyloom(['archive', 'verify', archive], env)).status).toBe(0);
    const { vault } = await StolenService.open(env, 'owner', cleanup);
    expect((await vault.require(app.id, userId)).open(data.personal).ip).toBe('127.0.0.1');
  });

  test.each(['1', '4'])(
    'a database of stored format %s needs --yes, and is whole once separated and rotated',
    async (name) => {
      await using cleanup = new AsyncDisposableStack();
      const { fixture, env } = await restoreFixture(name);
      const folder = newFolder();
      for (const command of [['rotate-root-key'], ['provision', '--to', folder]]) {
        expect(await runKeyloom(command, env)).toMatchObject({
          status: 1,
          stderr: expect.stringMatching(/0\.2\.0.*--yes/),
        });
      }
      const archive = newFolder();
      expect(
        (await runKeyloom(['archive', '--older-than', '0s', '--to', archive], env)).status,
      ).toBe(0);
      await provision(env, folder, '--yes');
      const [{ target }, rotated] = await Promise.all([
        launchSeparated(env, cleanup, folder),
        rotate(env),
      ]);
      expect(rotated.stdout).toContain('email.password in config/delivery');

      const app = new TestApp({ ...target, key: fixture.appKey }, fixture.appId);
      // Its grant has expired.
      fixture.answers[`users/${fixture.userId}`].user.scopes = [];
      for (const [path, answer] of Object.entries(fixture.answers)) {
        if (!/activity|audit|approvals/.test(path))
          expect(await ok(app.manage('GET', path))).toMatchObject(answer);
      }
      await eventually(() => ok(app.manage('GET', 'audit?type=webhook.updated')));
      for (const passkey of fixture.passkeys.slice(0, 2).map(loadPasskey)) {
        expect((await app.signInWithPasskey(passkey, { signCount: 13 })).userId).toBe(
          fixture.userId,
        );
      }
      expect(await search(app, '42')).toEqual([fixture.userId]);
      expect((await runKeyloom(['archive', 'verify', archive], env)).status).toBe(0);
    },
  );
});
