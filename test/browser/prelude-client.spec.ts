import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { addAuthenticator, launchChromium } from '#test/browser';
import { describeWith } from '#test/describe-with';
import { ok } from '#test/http';
import { startReceiver } from '#test/receiver';
import { startStepVerifier } from '#test/step-verifier';
import { defaultTarget, launchReplica } from '#test/target';
import {
  email,
  entry,
  FALLBACK_ENTRIES,
  instant,
  phone,
  step,
  TestApp,
  TRANSFER,
  WRITE,
} from '#test/test-app';
import { servePage, serveTlsFront } from '#test/web-client';

const PHONE = phone('+14155550123');

describeWith(['chromium'], "Prelude's web client", () => {
  let browser, site, front;
  beforeAll(async () => {
    [browser, site] = [await launchChromium(), await servePage()];
    front = await serveTlsFront(() => defaultTarget().url);
  });
  afterAll(() => Promise.all([browser.close(), site.close(), front.close()]));

  async function setUp(domainOf = (app) => `${app.id}.localhost:${front.port}`) {
    const origin = `http://localhost:${site.port}`;
    const app = await TestApp.create({
      passkey: { rp_id: 'localhost', allowed_origins: [origin] },
    });
    const [inbox, verifier] = [await app.openInbox(), await startStepVerifier()];
    await ok(
      app.manage('POST', 'config/login/otp', { channel_type: 'sms', granted_scopes: [WRITE] }),
    );
    const own = [
      entry(WRITE),
      entry('kyc', { identifier_types: ['phone_number'], steps: [step('kyc')] }),
    ];
    const allowed_scopes = [...FALLBACK_ENTRIES, ...own, instant('email-only')];
    await app.configure('stepup', {
      jwks_url: verifier.url,
      step_keys: [{ key: 'kyc' }],
      allowed_scopes,
    });

    const page = await browser.newPage({ ignoreHTTPSErrors: true });
    await addAuthenticator(page);
    await page.goto(origin);
    await page.evaluate((domain) => {
      globalThis.client = new globalThis.sdk.PrldSessionClient({ domain });
    }, domainOf(app));

    /** Calls a method of the client. A refusal comes back as the name of its typed error. */
    const call = (method, ...args) =>
      page.evaluate(
        async ([method, args]) => {
          const { client, sdk } = globalThis;
          let challenge;
          if (method === 'requestStepUp') args[0].onChallenge = (info) => (challenge = info);
          try {
            const result = await client[method](...args);
            return challenge ?? result;
          } catch (error) {
            const types = Object.entries(sdk.PrldErrors);
            return {
              refused: types.find(([, type]) => error.constructor === type)?.[0] ?? String(error),
            };
          }
        },
        [method, args],
      );
    const client = new Proxy(
      {},
      {
        get:
          (_target, method) =>
          async (...args) => {
            const result = await call(method, ...args);
            if (result?.refused) throw new Error(result.refused);
            return result;
          },
      },
    );
    const claims = async () => (await client.refresh()).user.profile;
    const signIn = async () => {
      await client.startOTP({ identifier: PHONE });
      await client.checkOTP({ code: inbox.last().code });
      return claims();
    };
    return { app, inbox, verifier, client, claims, signIn };
  }

  test('signs in by code, then adds, uses, renames and removes a passkey', async () => {
    const { inbox, client, claims } = await setUp();
    await client.startOTP({ identifier: PHONE });
    await expect(client.checkOTP({ code: 'x' })).rejects.toThrow('BadCheckCode');
    await client.retryOTP();
    await client.checkOTP({ code: inbox.last().code });
    const { sub, has_passkey } = await claims();
    expect([has_passkey, inbox.requests.length]).toEqual([false, 2]);

    const { credential, alreadyRegistered } = await client.registerPasskey({
      username: 'ada',
      nickname: 'One',
    });
    expect([alreadyRegistered, await claims()]).toMatchObject([
      false,
      { has_passkey: true, scope: '' },
    ]);
    await client.renamePasskey(credential.credential_id, 'Two');
    expect(await client.listPasskeys()).toEqual([{ ...credential, nickname: 'Two' }]);

    for (const options of [undefined, { mediation: 'conditional' }]) {
      await client.logout();
      await expect(client.refresh()).rejects.toThrow('Unauthorized');
      await client.loginWithPasskey(options);
      expect((await claims()).sub).toBe(sub);
    }

    await expect(client.deletePasskey(credential.credential_id)).rejects.toThrow(
      'InsufficientScope',
    );
    await client.continueWithPasskey(await client.requestStepUp({ scope: WRITE }));
    await client.deletePasskey(credential.credential_id);
    expect([await client.listPasskeys(), (await claims()).has_passkey]).toEqual([[], false]);
    await expect(client.loginWithPasskey()).rejects.toThrow(/^Unauthorized$/);
  });

  test('steps up by SMS, by passkey once there is one, and by a custom step', async () => {
    const { inbox, verifier, client, claims, signIn } = await setUp();
    const { sub } = await signIn();
    const { challengeId, currentStep } = await client.requestStepUp({
      scope: TRANSFER,
      metadata: { to: 'Zoë' },
    });
    expect(currentStep).toBe('verify_sms');
    await client.startOTP({ challengeId });
    await client.retryOTP();
    await client.checkOTP({ challengeId, code: inbox.last().code });
    expect((await claims()).scope).toBe(`${WRITE} ${TRANSFER}`);

    await client.registerPasskey({ username: 'ada' });
    const withPasskey = await client.requestStepUp({ scope: TRANSFER });
    expect([withPasskey.currentStep, (await claims()).scope]).toEqual(['verify_passkey', '']);
    await client.continueWithPasskey(withPasskey);
    expect((await claims()).scope).toBe(TRANSFER);

    const subject = {
      sub,
      challenge_id: (await client.requestStepUp({ scope: 'kyc' })).challengeId,
    };
    const vouch = async (changes) =>
      client.continueStepUp(await verifier.vouch(subject, { key: 'kyc', ...changes }));
    await expect(vouch({ exp: 1 })).rejects.toThrow('InvalidVerificationToken');
    await expect(vouch({ sub: 'other' })).rejects.toThrow('TokenMismatch');
    await vouch();
    expect((await claims()).scope).toBe('kyc');
  });

  test('lists sessions, and revokes them by each target', async () => {
    const { app, client, signIn } = await setUp();
    const { sub, sid } = await signIn();
    const listed = async () => (await client.listSessions()).sessions.map(({ id }) => id);
    const [first, second] = [await app.signIn(sub), await app.signIn(sub)];
    await client.revokeSessions('session', first.id);
    expect(await listed()).toEqual([second.id, sid]);
    await client.revokeSessions('others');
    expect(await listed()).toEqual([sid]);
    await client.revokeSessions('mine');
    await expect(client.listSessions()).rejects.toThrow('Unauthorized');

    await signIn();
    await client.registerPasskey({ username: 'ada' });
    await client.revokeSessions('all');
    expect((await ok(app.manage('GET', `users/${sub}/sessions`))).sessions).toEqual([]);
    expect((await signIn()).has_passkey).toBe(false);
  });

  test('migrates a session, and gets its typed errors', async () => {
    const { app, client, claims } = await setUp();
    const user = { external_id: '7', identifiers: [PHONE] };
    const hook = await startReceiver(({ body }) =>
      body.token === 'good' ? { body: user } : { status: 403 },
    );
    await app.configure('migration', { session_validation_url: hook.url, granted_scopes: [WRITE] });
    await expect(client.migrate({ token: 'bad' })).rejects.toThrow('Unauthorized');
    await client.migrate({ token: 'good' });
    expect((await ok(app.manage('GET', `users/${(await claims()).sub}`))).user).toMatchObject(user);

    await expect(client.requestStepUp({ scope: 'other' })).rejects.toThrow('ScopeNotAllowed');
    await expect(client.requestStepUp({ scope: 'email-only' })).rejects.toThrow(
      'DirectScopeIdentifierMismatch',
    );
    await expect(client.requestStepUp({ scope: TRANSFER, metadata: { a: 1 } })).rejects.toThrow(
      'InvalidMetadata',
    );
    await expect(client.startOTP({ identifier: email('nope') })).rejects.toThrow(
      'InvalidIdentifier',
    );
    const { config } = await ok(app.manage('GET', 'config/passkey'));
    await app.configure('passkey', {
      ...config,
      login_enabled: false,
      aaguid_allowlist: ['ee882879-721c-4913-9775-3dfcce97072a'],
    });
    await expect(client.registerPasskey({ username: 'ada' })).rejects.toThrow(
      'PasskeyRegistrationFailed',
    );
    await expect(client.loginWithPasskey()).rejects.toThrow('PasskeyNotConfigured');
  });

  (process.env.KEYLOOM_URL ? test.skip : test)(
    'works with a path in its domain, under PUBLIC_URL',
    async () => {
      const own = await serveTlsFront(() => replica.target.url);
      const replica = await launchReplica(defaultTarget(), {
        PUBLIC_URL: `https://localhost:${own.port}`,
      });
      try {
        const { client, claims, signIn } = await setUp(
          (app) => `localhost:${own.port}/apps/${app.id}`,
        );
        await signIn();
        await client.registerPasskey({ username: 'ada' });
        expect((await claims()).has_passkey).toBe(true);
      } finally {
        await Promise.all([own.close(), replica.stop()]);
      }
    },
  );
});
