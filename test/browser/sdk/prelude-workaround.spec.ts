import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { addAuthenticator, launchChromium } from '#test/browser';
import { describeWith } from '#test/describe-with';
import { ok } from '#test/http';
import { BROKEN_TO_JSON } from '#test/password-manager';
import { startReceiver } from '#test/receiver';
import { defaultTarget } from '#test/target';
import { TestApp, WRITE } from '#test/test-app';
import { servePage, serveTlsFront } from '#test/web-client';

const WORKAROUND = /### Password managers[^]*?```js\n([^]*?)```/.exec(
  readFileSync('docs/guides/front-end.md', 'utf8'),
)[1];

describeWith(['chromium'], "Prelude's client, with a credential whose toJSON throws", () => {
  let browser, site, front;
  beforeAll(async () => {
    [browser, site] = [await launchChromium(), await servePage()];
    front = await serveTlsFront(() => defaultTarget().url);
  });
  afterAll(() => Promise.all([browser.close(), site.close(), front.close()]));

  test('fails, and works with the lines that the docs give', async () => {
    const origin = `http://localhost:${site.port}`;
    const app = await TestApp.create({
      passkey: { rp_id: 'localhost', allowed_origins: [origin] },
    });
    const { url } = await startReceiver(() => ({ body: { external_id: 'ada' } }));
    await app.configure('migration', { session_validation_url: url, granted_scopes: [WRITE] });
    const page = await browser.newPage({ ignoreHTTPSErrors: true });
    await page.addInitScript(BROKEN_TO_JSON);
    await addAuthenticator(page);
    await page.goto(origin);
    const domain = `${app.id}.localhost:${front.port}`;
    await page.evaluate(`globalThis.client = new sdk.PrldSessionClient({ domain: '${domain}' });
      client.migrate({ token: 'old session' })`);

    const register = () => page.evaluate("client.registerPasskey({ username: 'ada' })");
    await expect(register()).rejects.toThrow('Illegal invocation');
    await page.evaluate(`${WORKAROUND}; undefined`);
    await register();
    await page.evaluate('client.logout().then(() => client.loginWithPasskey())');
    const { sub } = await page.evaluate('client.refresh().then(({ user }) => user.profile)');
    expect((await ok(app.manage('GET', `users/${sub}/passkeys`))).credentials).toHaveLength(1);
  });
});
