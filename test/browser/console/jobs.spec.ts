import { afterAll, afterEach, beforeAll, expect, test } from '@jest/globals';
import { Authenticator } from '#test/authenticator';
import { launchChromium } from '#test/browser';
import { describeWith } from '#test/describe-with';
import { ok, send } from '#test/http';
import { LOGO } from '#test/logo';
import { consoleCommand, invite, newEmail } from '#test/operators';
import { ENTRA } from '#test/provider-tokens';
import { subscribe } from '#test/receiver';
import { defaultTarget } from '#test/target';
import { email, phone, TestApp } from '#test/test-app';
import { eventually } from '#test/waiting';
import { openConsole } from './console-page.js';

describeWith(['chromium'], 'at the console', () => {
  const target = defaultTarget();
  const adminEmail = newEmail('ingrid');
  const desks = [];
  let browser, app, admin, support;

  async function newOperator(address, role, of = app) {
    const desk = await openConsole(browser, target);
    desks.push(desk);
    return desk.enrol(await invite(target, address, role, of));
  }

  async function newCustomer(nickname, details = {}) {
    const address = newEmail('customer');
    const userId = await app.createUser({ identifiers: [email(address)], ...details });
    const passkey = new Authenticator();
    await ok((await app.signIn(userId)).register(passkey, {}, { nickname }));
    return { address, userId, passkey };
  }

  /** Calls the API from outside the page, with the token that the page itself sends. */
  async function asOperatorOf({ page }, { id }) {
    const [request] = await Promise.all([page.waitForRequest('**/v2/**'), page.reload()]);
    return new TestApp({ ...target, key: request.headers().authorization.split(' ')[1] }, id);
  }

  beforeAll(async () => {
    browser = await launchChromium();
    app = await TestApp.create({ level: 'strict' });
    admin = await newOperator(adminEmail, 'admin');
    support = await newOperator(newEmail('sam'), 'support');
  });
  afterEach(() => expect(desks.flatMap(({ problems }) => problems.splice(0))).toEqual([]));
  afterAll(() => browser.close());

  test('support finds out why a user cannot sign in', async () => {
    const { address, userId, passkey } = await newCustomer('Old phone');
    await app.tryPasskey(passkey, { clientData: { origin: 'https://examp1e.com' } });
    await ok(app.manage('DELETE', `users/${userId}/passkeys/${passkey.id}`));
    await app.tryPasskey(passkey);

    await support.find(` ${address.toUpperCase()} `);
    const timeline = support.card('Timeline');
    await support.see(/^Sign-in refused: this passkey was removed on \d+ \w+/, timeline);
    await support.see(
      'Sign-in refused: it came from a site that this app does not allow',
      timeline,
    );
    await support.see('By the root key', timeline);
    await support.see('A device still offers it.');
    expect(support.page.url()).toBe(`${target.url}/console/apps/${app.id}/users/${userId}`);
  });

  test('support handles a stolen phone, through to a new passkey', async () => {
    const { address, userId, passkey: stolen } = await newCustomer('Pixel');
    const thief = await app.signInWithPasskey(stolen);
    const byPassword = await app.signIn(userId, []);
    const { page, dialog, card, button, act, see } = support;

    await support.find(address);
    await button('Remove Pixel').click();
    await see('It is their only passkey.', dialog);
    const [{ signCount: before }] = await support.authenticator.credentials();
    await button('Remove the passkey', dialog).click();
    await see('No passkeys', card('Passkeys'));
    expect((await support.authenticator.credentials())[0].signCount).toBeGreaterThan(before);
    expect(await app.tryPasskey(stolen)).toBeRefused(401, 'unauthorized');

    await act('End all sessions');
    await see('Not signed in anywhere', card('Sessions'));
    for (const session of [thief, byPassword]) {
      expect(await session.tryRefresh()).toBeRefused(401, 'unauthorized');
    }

    await act('Start a recovery', 'Make a recovery token');
    await page.getByLabel('recovery page').fill('https://example.com/recover');
    const link = new URL(await page.getByRole('textbox', { name: 'Recovery link' }).inputValue());
    await button('Done').click();
    const replacement = new Authenticator();
    const recovered = await app.finalize(link.hash.slice(1));
    await ok(recovered.register(replacement, {}, { nickname: 'New phone' }));
    expect((await app.signInWithPasskey(replacement)).userId).toBe(userId);

    await see('New phone', card('Passkeys'));
    await see('Signed in with a recovery token', card('Timeline'));
    await see(/By sam\.\w+@example\.com/, card('Timeline'));
  });

  test('the security team finds who changed a setting', async () => {
    await admin.go(`/apps/${app.id}/settings/passkey`);
    await admin.page.getByLabel('Allowed origins').fill('https://elsewhere.example');
    await admin.button('Review and save').click();
    await admin.see('neither the rp_id', admin.page.getByRole('alert'));
    await admin.button('Discard').click();
    await admin.page.getByLabel('Display name').fill('Example Bank');
    await admin.page
      .getByLabel('Allowed authenticators')
      .fill('00000000-0000-0000-0000-000000000000');
    await admin.act('Review and save', 'Save');
    await admin.see('Saved, with a warning.');
    await admin.see(adminEmail, admin.card('History'));

    const { page } = support;
    await support.follow('Audit');
    await page.getByLabel('What').selectOption('Changed settings');
    await support.button('Filter').click();
    await page.waitForURL(/type=app\.config\.changed/);
    await support.follow(adminEmail);
    await page.waitForURL(/actor=opr_/);
    await page.reload();
    const rows = page.locator('tbody tr');
    await rows.first().waitFor();
    expect(await rows.allTextContents()).toEqual([
      expect.stringMatching(`${adminEmail}.*Display name: was Example → now Example Bank`),
    ]);
  });

  test('a page that finds the server unavailable loads by itself once it is back', async () => {
    const { page, see } = support;
    const json = { code: 'unavailable', message: 'Still being built.', request_id: 'req_1' };
    await page.route('**/v2/**/audit?*', (route) => route.fulfill({ status: 503, json }));
    await support.go(`/apps/${app.id}/audit`);
    await see('Try again', page.getByRole('alert'));
    await page.unrouteAll({ behavior: 'wait' });
    await page.getByRole('table').waitFor();
  });

  test('a change of settings does not undo a colleague’s', async () => {
    await admin.go(`/apps/${app.id}/settings/tokens`);
    await admin.page.getByLabel('Access token lifetime').fill('120');
    await app.configure('tokens', { refresh_token_ttl: 7200 });
    await admin.button('Review and save').click();
    await admin.button('Save', admin.dialog).click();
    await admin.see('Someone else has changed these settings', admin.dialog);
    expect(await ok(app.manage('GET', 'config/tokens'))).toMatchObject({
      access_token_ttl: 900,
      refresh_token_ttl: 7200,
    });
  });

  test("the pages' logo is chosen as a file, and can be removed", async () => {
    const { page, dialog, button } = admin;
    const save = async (config) => {
      await button('Review and save').click();
      expect(await dialog.textContent()).not.toContain('base64');
      await button('Save', dialog).click();
      await dialog.waitFor({ state: 'hidden' });
      expect((await ok(app.manage('GET', 'config/pages'))).config).toEqual(config);
    };
    const config = { url: 'https://example.com', return_urls: [], default_locale: 'en' };
    await admin.go(`/apps/${app.id}/settings/pages`);
    await button('Set up').click();
    await page.getByLabel('Origin', { exact: true }).fill(config.url);
    const buffer = Buffer.from(LOGO.split(',')[1], 'base64');
    await page.getByLabel('Logo').setInputFiles({ name: 'a.png', mimeType: 'image/png', buffer });
    await button('Remove the image').waitFor();
    await save({ ...config, logo: LOGO });
    await button('Remove the image').click();
    await save(config);
    await ok(app.manage('DELETE', 'config/pages'));
  });

  test('a text is replaced, once it has its code', async () => {
    const { page, dialog, button, see } = admin;
    const review = async (text) => {
      const messages = { de: { 'code.sms': text } };
      await page.getByLabel('Mail and text messages').fill(JSON.stringify(messages));
      await button('Review and save').click();
      return messages;
    };
    await admin.go(`/apps/${app.id}/settings/texts`);
    await button('Set up').click();
    await review('Dein Code');
    await button('Save', dialog).click();
    await see('must contain {code}', dialog);
    await button('Cancel', dialog).click();
    const messages = await review('Dein Code: {code}');
    await button('Save', dialog).click();
    await dialog.waitFor({ state: 'hidden' });
    expect((await ok(app.manage('GET', 'config/texts'))).config).toEqual({ messages, pages: {} });
  });

  test('the guard for stranded passkeys changes only when an admin changes it', async () => {
    const { page, dialog, button, see } = admin;
    const [level, guard] = [page.getByLabel('Level'), page.getByLabel('Guard passkeys of another')];
    const save = async (change, config) => {
      await button('Review and save').click();
      await see(change, dialog);
      expect(await dialog.getByRole('listitem').count()).toBe(1);
      await button('Save', dialog).click();
      await see(change, admin.card('History'));
      await button('Review and save').waitFor({ state: 'detached' });
      expect((await ok(app.manage('GET', 'config/protection'))).config).toEqual(config);
    };
    await admin.go(`/apps/${app.id}/settings/protection`);
    await guard.check();
    await button('Review and save').waitFor();
    await guard.uncheck();
    await button('Review and save').waitFor({ state: 'detached' });

    await level.selectOption('compatible');
    await save('Level: was strict → now compatible', { level: 'compatible' });
    await guard.check();
    await save('domain: added now true', { level: 'compatible', guard_stranded_passkeys: true });
    await level.selectOption('strict');
    await save('was compatible → now strict', { level: 'strict', guard_stranded_passkeys: true });
    await guard.uncheck();
    await save('was true → now false', { level: 'strict', guard_stranded_passkeys: false });
  });

  test("an admin is warned before a change of Entra's audience is saved", async () => {
    const { page, dialog, button, see } = admin;
    const { issuer, audience } = ENTRA;
    const before = { issuer, audience, jwks_url: 'http://127.0.0.1/keys', trust_addresses: false };
    const stored = async () => (await ok(app.manage('GET', 'config/migration'))).config;
    await app.configure('migration', before);
    await admin.go(`/apps/${app.id}/settings/migration`);
    const after = { ...before, audience: [audience, 'ios'] };
    await page.getByLabel('Settings as JSON').fill(JSON.stringify(after));
    await button('Review and save').click();
    await see(/^audience has changed.* Set subject_claim to oid/, dialog);
    expect(await stored()).toMatchObject(before);

    await button('Save', dialog).click();
    await dialog.waitFor({ state: 'detached' });
    expect(await stored()).toMatchObject(after);
  });

  test('an admin replays a failed webhook', async () => {
    // Retry-After puts Keyloom's own next try hours away, so only the replay can deliver it.
    const hook = await subscribe(app, ['user.created'], () => ({
      status: 503,
      headers: { 'retry-after': '36000' },
    }));
    await app.createUser();
    await admin.go(`/apps/${app.id}/webhooks`);
    await admin.follow(hook.url);
    const deliveries = admin.card('Deliveries').getByRole('table');
    await admin.see('Failing, will retry', deliveries);
    await admin.see('HTTP 503', deliveries);

    hook.respond = () => {};
    await admin.act('Replay', 'Send it again');
    await admin.see('Delivered', deliveries);
    const [first, second] = await hook.received(2);
    expect(second.id).toBe(first.id);
    await ok(hook.manage('DELETE'));
  });

  test('a read operator is refused by the server', async () => {
    const { address, userId, passkey } = await newCustomer('Laptop');
    const reader = await newOperator(newEmail(), 'read');
    await reader.find(address);
    const suspend = reader.button('Suspend');
    expect(await suspend.isDisabled()).toBe(true);
    await suspend.evaluate((element) => {
      element.disabled = false;
      element.click();
    });
    await reader.button('Suspend', reader.dialog).click();
    await reader.see('This needs the role support, not read.', reader.dialog);

    const asReader = await asOperatorOf(reader, app);
    expect(await asReader.manage('DELETE', `users/${userId}/sessions`)).toBeRefused(
      403,
      'insufficient_scope',
    );
    await ok(app.tryPasskey(passkey));
  });

  test('another app’s operator is refused by the server, and is out once removed', async () => {
    const { address, userId } = await newCustomer('Laptop');
    const outsiderEmail = newEmail();
    const otherApp = await TestApp.bare();
    const outsider = await newOperator(outsiderEmail, 'admin', otherApp);
    await outsider.go(`/apps/${app.id}/users/${userId}`);
    await outsider.see(`You are an operator of ${otherApp.id} alone.`);
    expect(await outsider.page.content()).not.toContain(address);
    const asOutsider = await asOperatorOf(outsider, app);
    expect(await asOutsider.manage('GET', `users/${userId}`)).toBeRefused(
      403,
      'insufficient_scope',
    );

    await outsider.go(`/apps/${otherApp.id}/audit`);
    await outsider.page.getByRole('table').waitFor();
    await consoleCommand(target, 'remove', outsiderEmail);
    await outsider.follow('Users');
    await outsider.button('Sign in with a passkey').click();
    await outsider.see('That passkey does not open the console.');
  });

  test('a user is found in four ways, and their markup is shown as text', async () => {
    const markup = '<img src=x onerror="document.title=1">';
    const details = {
      identifiers: [phone('+447700900123')],
      external_id: 'crm/42',
      profile: { name: markup, [markup]: { markup } },
    };
    const { userId } = await newCustomer(markup, details);
    for (const search of ['+44 7700 900123', 'crm/42', userId]) {
      await support.find(search);
      expect(support.page.url()).toContain(userId);
    }
    await support.see(markup, support.card('Passkeys'));
    await support.see(markup, support.card('Details'));
    expect(await support.page.locator('main img').count()).toBe(0);
  });

  test('a user is suspended, reactivated and erased with the keyboard alone', async () => {
    const { userId, passkey } = await newCustomer('Laptop');
    const { page, button, dialog, see } = admin;
    const press = async (control) => {
      await control.waitFor();
      for (let tabs = 0; !(await control.evaluate((it) => it.matches(':focus'))); tabs++) {
        expect(tabs).toBeLessThan(40);
        await page.keyboard.press('Tab');
      }
      await page.keyboard.press('Enter');
    };
    await admin.go(`/apps/${app.id}/users/${userId}`);
    await press(button('Suspend'));
    await dialog.waitFor();
    await page.keyboard.press('Escape');
    await dialog.waitFor({ state: 'detached' });
    await page.locator('button:focus', { hasText: 'Suspend' }).waitFor();
    await page.keyboard.press('Enter');
    await press(button('Suspend', dialog));
    await button('Reactivate').waitFor();
    expect(await app.tryPasskey(passkey)).toBeRefused(401, 'unauthorized');
    await see('Sign-in refused: the account was suspended');

    await press(button('Reactivate'));
    await press(button('Reactivate', dialog));
    await dialog.waitFor({ state: 'detached' });
    await see('Account reactivated');
    await ok(app.tryPasskey(passkey));

    await press(button('Erase'));
    await page.locator('dialog input:focus').waitFor();
    await page.keyboard.type('erase\n');
    await see('This user has been erased.');
    expect(await app.manage('GET', `users/${userId}`)).toBeRefused(404, 'not_found');
  });

  test('a used link says so, and the page cannot be framed', async () => {
    const link = await invite(target, newEmail(), 'read', app);
    await (await openConsole(browser, target)).enrol(link);
    const second = await openConsole(browser, target);
    await second.page.goto(link);
    await second.button('Create a passkey').click();
    await second.see('This link has already been used.');

    const { headers } = await send('GET', `${target.url}/console/apps`);
    expect(headers['content-security-policy']).toMatch(
      /^default-src 'none';.*frame-ancestors 'none'/,
    );
    await second.page.goto(`${target.url}/healthz`);
    const refusals = [];
    second.page.on('requestfailed', (request) => refusals.push(request.failure().errorText));
    await second.page.evaluate(() => {
      const { document } = globalThis;
      document.body.append(Object.assign(document.createElement('iframe'), { src: '/console' }));
    });
    await eventually(() => expect(refusals).toContain('net::ERR_BLOCKED_BY_RESPONSE'));
  });
});
