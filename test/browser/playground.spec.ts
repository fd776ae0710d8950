import { randomUUID } from 'node:crypto';
import { afterAll, afterEach, beforeAll, expect, test } from '@jest/globals';
import axe from 'axe-core';
import { addAuthenticator, launchChromium } from '#test/browser';
import { describeWith } from '#test/describe-with';
import { ok, send } from '#test/http';
import { defaultTarget } from '#test/target';
import { TestApp } from '#test/test-app';
import { eventually } from '#test/waiting';

const LIST = /me\/passkeys$/;
const ONE_PASSKEY = /me\/passkeys\/[^/]+$/;
const REFRESH = /session\/refresh$/;

describeWith(['chromium'], 'the playground', () => {
  let browser;
  beforeAll(async () => (browser = await launchChromium()));
  afterEach(() => Promise.all(browser.contexts().map((context) => context.close())));
  afterAll(() => browser.close());

  async function open(url = defaultTarget().url) {
    const context = await browser.newContext({ viewport: { width: 1200, height: 860 } });
    const page = await context.newPage();
    const problems = [];
    page.on('pageerror', (error) => problems.push(error.message));
    page.on(
      'console',
      (line) => /Content Security/.test(line.text()) && problems.push(line.text()),
    );
    const authenticator = await addAuthenticator(page);

    const results = async () => (await page.getByRole('status').allTextContents()).filter(Boolean);
    const status = (text) =>
      eventually(async () => expect((await results()).join('\n')).toContain(text));
    const button = (name) => page.getByRole('button', { name, exact: true });
    const claim = async (name) => JSON.parse(await page.textContent(`[data-claim=${name}] dd`));
    const tabTo = async (control) => {
      for (let presses = 0; presses < 200; presses++) {
        if (await control.evaluate((element) => element.matches(':focus'))) return;
        await page.keyboard.press('Tab');
      }
      throw new Error(`the keyboard cannot reach ${control}`);
    };
    const press = async (name, outcome) => {
      await tabTo(page.getByRole('button', { name }));
      await page.keyboard.press('Enter');
      if (outcome) await status(outcome);
    };
    const type = async (label, text) => {
      await tabTo(page.getByLabel(label, { exact: true }));
      await page.keyboard.type(text);
    };
    const snap = (name) =>
      process.env.SCREENSHOTS &&
      page.screenshot({ path: `${process.env.SCREENSHOTS}/${name}.png` });

    /** The page's only result is on the screen, a few lines at most below this control. */
    const expectResultBeside = async (control) => {
      expect(await results()).toHaveLength(1);
      const result = await page.getByRole('status').filter({ hasText: /./ }).boundingBox();
      const { x, y, height } = await control.boundingBox();
      expect(result.y).toBeGreaterThanOrEqual(y + height);
      expect(result.y).toBeLessThan(y + height + 170);
      expect(result.x).toBeLessThanOrEqual(x);
      expect(result.x + result.width).toBeGreaterThan(x);
      expect(result.y + result.height).toBeLessThanOrEqual(page.viewportSize().height);
    };
    const expectFocusOn = (control) =>
      eventually(async () =>
        expect(await control.evaluate((it) => it.matches(':focus'))).toBe(true),
      );
    /** Runs axe and looks for overflow, on a phone in the dark and on a desk in the light. */
    const expectUsable = async (name) => {
      const before = page.viewportSize();
      await page.evaluate(axe.source);
      for (const [colorScheme, width] of [
        ['dark', 360],
        ['light', 1200],
      ]) {
        await page.emulateMedia({ colorScheme });
        await page.setViewportSize({ width, height: 860 });
        await snap(`${name}-${colorScheme}`);
        const { violations } = await page.evaluate('axe.run({ preload: false })');
        expect(violations.map(({ id, nodes }) => `${id} at ${nodes[0].html}`)).toEqual([]);
        expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(width);
      }
      await page.setViewportSize(before);
    };
    const enrol = async (nickname) => {
      await type('Email', `lin-${randomUUID().slice(0, 6)}@example.com`);
      await press('Continue', 'Signed in by email');
      await type('Nickname', nickname);
      await press('Add a passkey', 'Passkey added');
    };

    await page.goto(url);
    await status('Create a user');
    const looks = { results, status, claim, button, snap };
    const checks = { expectResultBeside, expectFocusOn, expectUsable };
    return { page, problems, authenticator, tabTo, press, type, enrol, ...looks, ...checks };
  }

  test('is walked from start to end with the keyboard alone', async () => {
    const { page, problems, authenticator, status, claim, tabTo, press, type, snap } = await open();
    await snap('signed-out');
    const email = `ada-${randomUUID().slice(0, 6)}@example.com`;
    await type('Email', email);
    await press('Continue', 'Signed in by email');
    expect([await claim('has_passkey'), await claim('scope')]).toEqual([
      false,
      'prld:passkey:write',
    ]);

    await type('Nickname', '<b>Laptop</b>');
    await press('Add a passkey', 'Passkey added');
    expect([await claim('has_passkey'), await claim('scope')]).toEqual([true, '']);
    expect(await page.textContent('#passkeys bdi')).toBe('<b>Laptop</b>');

    // A virtual authenticator answers the autofill request by itself, unless it is left untouched.
    await authenticator.touched(false);
    const autofillBegun = page.waitForResponse(/login\/passkey\/begin/);
    await press('Sign out', 'Signed out');
    await autofillBegun;
    await page.route(/login\/passkey\/begin/, async (route) => {
      await authenticator.touched(true);
      await route.continue();
    });
    await press('Sign in with a passkey', 'Signed in with a passkey.');
    expect([await claim('email'), await claim('login_method')]).toEqual([email, 'passkey']);
    const firstSession = await claim('sid');

    await press('Sign out', 'from autofill');
    expect(await claim('sid')).not.toBe(firstSession);

    await press('Approve transfer', 'Transfer approved');
    expect(await claim('scope')).toBe('transfer:write');
    await page.getByText('user.stepup.granted').first().waitFor();
    await snap('signed-in');
    await press('Refresh token', 'Token refreshed');
    expect(await claim('scope')).toBe('');

    expect(await authenticator.credentials()).toHaveLength(1);
    await press('Remove <b>Laptop</b>');
    await press('Remove it', 'Passkey removed');
    await eventually(async () => expect(await authenticator.credentials()).toEqual([]));
    expect(await claim('has_passkey')).toBe(false);
    await eventually(async () => {
      const kinds = [
        'created',
        'passkey.registered',
        'session.revoked',
        'passkey.used',
        'passkey.deleted',
      ];
      expect(await page.locator('#events summary span').allTextContents()).toEqual(
        expect.arrayContaining(kinds.map((kind) => `user.${kind}`)),
      );
    });

    await tabTo(page.getByRole('button', { name: 'Approve transfer' }));
    await page.keyboard.press('Enter');
    await page.getByRole('dialog').waitFor();
    await page.keyboard.type('wrong\n');
    await page.getByText('The code is wrong.').waitFor();
    await snap('code');
    await page.keyboard.type(`${await page.textContent('#inbox-code')}\n`);
    await status('Transfer approved');
    expect(await claim('scope')).toBe('transfer:write');

    await page.reload();
    await page.getByText(`Signed in as ${email}`).waitFor();
    await page.emulateMedia({ colorScheme: 'dark' });
    await page.setViewportSize({ width: 380, height: 1200 });
    await snap('narrow');
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(380);
    expect(problems).toEqual([]);
  });

  test('shows the notice of a new passkey, whose link opens the page that disputes it', async () => {
    const { page, problems, claim, enrol, expectUsable } = await open();
    await enrol('<b>Laptop</b>');
    const notice = page.locator('#notices li').filter({ hasText: await claim('email') });
    await notice.getByText('Playground: A passkey was added').click();
    expect(await notice.textContent()).toContain('Passkey: "<b>Laptop</b>"');
    await expectUsable('notice');
    await notice.getByRole('link').click();
    await page.getByText('<b>Laptop</b>').waitFor();
    expect([page.url(), problems]).toEqual([expect.stringContaining('/pages/not-me'), []]);
  });

  test('takes a newcomer through two passkeys, a transfer and a recovery, under strict', async () => {
    const { page, problems, authenticator: laptop, claim, press, type, snap } = await open();
    const key = await addAuthenticator(page, 'usb');
    const fill = async (label, text) => {
      await page.getByLabel(label, { exact: true }).clear();
      await type(label, text);
    };
    const touch = (wanted) =>
      Promise.all([laptop, key].map((each) => each.touched(each === wanted)));
    const nicknames = () => page.locator('#passkeys bdi').allTextContents();
    const email = `grace-${randomUUID().slice(0, 6)}@example.com`;

    await touch(laptop);
    await fill('Email', email);
    await press('Continue', 'Signed in by email');
    await fill('Nickname', 'Laptop');
    await press('Add a passkey', 'Passkey added');

    // The laptop approves, and only then is the key touched.
    await page.route(/register\/begin/, (route) => touch(key).then(() => route.continue()), {
      times: 1,
    });
    await fill('Nickname', 'Security key');
    await press('Add a passkey', 'Passkey added');
    await eventually(async () => expect(await nicknames()).toEqual(['Laptop', 'Security key']));
    expect((await laptop.credentials())[0].signCount).toBeGreaterThan(1);
    await press('Approve transfer', 'Transfer approved');
    expect(await claim('scope')).toBe('transfer:write');

    await touch(undefined);
    await Promise.all([laptop.lose(), key.lose()]);
    await press('Sign out', 'Signed out');
    await fill('Email', email);
    await press('Continue', 'Signed in by email');
    expect([await claim('has_passkey'), await claim('scope')]).toEqual([true, '']);
    await press('Sign out', 'Signed out');

    await fill('Email of the account', 'nobody@example.com');
    await press('Recover the account', 'No user has this email address');
    await fill('Email of the account', email);
    await press('Recover the account', 'Recovered');
    expect([await claim('login_method'), await claim('scope')]).toEqual([
      'recovery',
      'prld:passkey:write',
    ]);
    await page.getByText('user.recovery.started').first().waitFor();
    await snap('recovered');
    await press('Remove Laptop', 'Passkey removed');
    await press('Remove Security key');
    await press('Remove it', 'Passkey removed');
    await eventually(async () => expect(await nicknames()).toEqual([]));
    await touch(laptop);
    await fill('Nickname', 'New laptop');
    await press('Add a passkey', 'Passkey added');
    await press('Approve transfer', 'Transfer approved');
    expect([await nicknames(), await claim('scope'), problems]).toEqual([
      ['New laptop'],
      'transfer:write',
      [],
    ]);
  });

  test('shows each result beside its button, or by the focus if the button is gone', async () => {
    const { page, problems, authenticator, press, type, button, ...ui } = await open();
    await page.setViewportSize({ width: 360, height: 640 });
    await type('Email of the account', 'nobody@example.com');
    await press('Recover the account', 'No user has this email address');
    await ui.expectResultBeside(button('Recover the account'));
    await ui.expectUsable('refused');
    await press('Sign in with a passkey', 'dismissed or timed out');
    await ui.expectResultBeside(button('Sign in with a passkey'));

    await type('Email', `lin-${randomUUID().slice(0, 6)}@example.com`);
    await press('Continue', 'Signed in by email');
    await ui.expectFocusOn(page.getByRole('heading', { name: 'Signed in as' }));
    await ui.expectResultBeside(page.locator(':focus'));
    await type('Nickname', 'Laptop');
    for (const [name, outcome] of [
      ['Add a passkey', 'Passkey added'],
      ['Add a passkey', 'already has a passkey'],
      ['Approve transfer', 'Transfer approved'],
      ['Refresh token', 'Token refreshed'],
    ]) {
      await press(name, outcome);
      await ui.expectResultBeside(button(name));
      await ui.expectFocusOn(button(name));
    }

    await page.route(ONE_PASSKEY, (route) => route.abort(), { times: 1 });
    await press('Remove Laptop');
    await press('Remove it', 'did not answer');
    await ui.expectResultBeside(button('Remove Laptop'));

    await authenticator.touched(false);
    await press('Sign out', 'Signed out');
    await ui.expectFocusOn(page.getByLabel('Email', { exact: true }));
    await ui.expectResultBeside(page.locator(':focus'));
    expect(problems).toEqual([]);
  });

  test('drops a result when its field changes, an action starts or the session ends', async () => {
    const { page, press, type, enrol, results, status, button } = await open();
    await enrol('Laptop');
    await press('Approve transfer', 'Transfer approved');
    await type('Amount in euros', '9');
    expect(await results()).toEqual([]);

    await press('Approve transfer', 'Transfer approved');
    const held = Promise.withResolvers();
    await page.route(REFRESH, held.resolve, { times: 1 });
    await press('Refresh token');
    const route = await held.promise;
    expect(await results()).toEqual([]);
    await route.continue();
    await status('Token refreshed');

    const other = await page.context().newPage();
    await other.goto(page.url());
    await other.getByText('Welcome back').waitFor();
    await other.getByRole('button', { name: 'Sign out' }).click();
    await button('Continue').waitFor();
    expect(await page.locator('.result:not(:empty)').count()).toBe(0);
  });

  test('keeps the result of a button when autofill fails by itself', async () => {
    const { page, press, enrol, status, results } = await open();
    await enrol('Laptop');
    await page.route(/login\/passkey\/begin/, (route) => route.abort());
    await press('Sign out');
    await status('Autofill could not sign you in');
    expect(await results()).toEqual(['Signed out.', expect.stringContaining('did not answer')]);
  });

  test('says that the list failed to load, and loads it again', async () => {
    const { page, problems, press, enrol, button, results, ...ui } = await open();
    await enrol('Laptop');
    await page.route(LIST, (route) => route.abort());
    await page.reload();
    await page.getByRole('alert').getByText('Your passkeys could not be loaded').waitFor();
    // The text for an empty list comes from the style sheet, which only this snapshot sees.
    expect(await page.locator('main').ariaSnapshot()).not.toContain('No passkeys yet');
    await press('Try again', 'It failed again');
    await ui.expectResultBeside(button('Try again'));
    await ui.expectUsable('list-failed');

    await page.unroute(LIST);
    await press('Try again', 'Passkeys loaded');
    await ui.expectFocusOn(page.getByRole('heading', { name: 'Passkeys' }));
    expect(await page.locator('#passkeys bdi').allInnerTexts()).toEqual(['Laptop']);
    expect(await page.locator('main').ariaSnapshot()).not.toMatch(/could not|Try again/);
    expect([await results(), problems]).toEqual([['Passkeys loaded.'], []]);
  });

  test('says that the session could not be read, and reads it again', async () => {
    const { page, problems, authenticator, press, enrol, button, ...ui } = await open();
    await enrol('Laptop');
    await authenticator.touched(false);
    const session = await ui.claim('sid');
    // The SDK does not repeat this refusal, as it would a lost connection.
    const json = { code: 'rate_limited', message: 'Too many requests.', request_id: 'test' };
    const reloadRefused = async () => {
      await page.route(REFRESH, (route) => route.fulfill({ status: 429, json }));
      await page.reload();
      await page.getByRole('alert').getByText('Too many requests').waitFor();
    };

    await reloadRefused();
    await ui.expectFocusOn(page.getByRole('heading', { name: 'session could not be read' }));
    expect(await page.locator('main').ariaSnapshot()).not.toMatch(/nobody is signed in|Continue/);
    await press('Try again', 'It failed again');
    await ui.expectResultBeside(button('Try again'));
    await ui.expectUsable('session-failed');
    await page.unroute(REFRESH);
    await press('Try again', 'Welcome back');
    expect(await ui.claim('sid')).toBe(session);

    await reloadRefused();
    await page.route(/session\/revoke$/, (route) => route.abort());
    await press('Sign out', 'Signed out in this browser, but Keyloom did not confirm it');
    expect(await page.locator('main').ariaSnapshot()).toContain('nobody is signed in');
    expect(problems).toEqual([]);
  });

  test('renames a passkey, and shows the name as text', async () => {
    const { page, problems, press, enrol, button, results, status, ...ui } = await open();
    const field = page.getByRole('textbox', { name: 'New name' });
    await enrol('Laptop');
    await press('Rename Laptop');
    await page.keyboard.type('Discarded');
    await page.keyboard.press('Escape');
    await ui.expectFocusOn(button('Rename Laptop'));

    await press('Rename Laptop');
    expect(await field.inputValue()).toBe('Laptop');
    await page.keyboard.insertText('x'.repeat(129));
    await press('Save', 'at most 128 characters');
    await ui.expectResultBeside(button('Save'));
    expect(await field.inputValue()).toHaveLength(129);
    await ui.expectUsable('renaming');
    await press('Cancel');
    expect(await results()).toEqual([]);

    const name = `<img src=x> ${'w'.repeat(60)}`;
    await press('Rename Laptop');
    await page.keyboard.type(`${name}\n`);
    await status('Passkey renamed');
    await ui.expectFocusOn(button(`Rename ${name}`));
    await ui.expectResultBeside(button(`Rename ${name}`));
    await ui.expectUsable('renamed');
    await page.reload();
    expect([await page.textContent('#passkeys bdi'), problems]).toEqual([name, []]);
  });

  test('asks before removing the last passkey, with the safe answer in focus', async () => {
    const { page, problems, authenticator, press, enrol, button, status, ...ui } = await open();
    await enrol('<b>Laptop</b>');
    for (const key of ['Enter', 'Escape']) {
      await press('Remove <b>Laptop</b>');
      await ui.expectFocusOn(button('Keep it'));
      await page.keyboard.press(key);
      await status('Nothing was removed');
      await ui.expectFocusOn(button('Remove <b>Laptop</b>'));
    }
    expect(await ui.claim('has_passkey')).toBe(true);
    expect(await authenticator.credentials()).toHaveLength(1);

    await press('Remove <b>Laptop</b>');
    const question = page.getByRole('dialog', { name: 'Remove your last passkey?' });
    expect(await question.innerText()).toContain('<b>Laptop</b> will no longer sign you in');
    await ui.expectUsable('last-passkey');
    await press('Remove it', 'Passkey removed');
    await ui.expectFocusOn(page.getByRole('heading', { name: 'Passkeys' }));
    await ui.expectResultBeside(page.locator('#passkeys'));
    await ui.expectUsable('removed');
    expect(await page.locator('main').ariaSnapshot()).toContain('No passkeys yet');
    expect([await ui.claim('has_passkey'), problems]).toEqual([false, []]);
  });

  test('asks if a removal elsewhere left one passkey, until the session ends', async () => {
    const { page, authenticator, press, enrol, button, claim } = await open();
    await enrol('Laptop');
    const app = new TestApp(defaultTarget(), 'keyloom-playground');
    const passkeys = `users/${await claim('sub')}/passkeys`;
    const [laptop] = (await ok(app.manage('GET', passkeys))).credentials;
    const key = await addAuthenticator(page, 'usb');
    await key.touched(false);
    await page.route(/register\/begin/, async (route) => {
      await Promise.all([authenticator.touched(false), key.touched(true)]);
      await route.continue();
    });
    await page.getByLabel('Nickname').fill('Security key');
    await press('Add a passkey', 'Passkey added');

    await ok(app.manage('DELETE', `${passkeys}/${laptop.credential_id}`));
    await press('Remove Security key');
    await button('Keep it').waitFor();

    await key.touched(false);
    const other = await page.context().newPage();
    await other.goto(page.url());
    await other.getByText('Welcome back').waitFor();
    await other.getByRole('button', { name: 'Sign out' }).click();
    await button('Keep it').waitFor({ state: 'hidden' });
    expect((await ok(app.manage('GET', passkeys))).credentials).toHaveLength(1);
  });

  test('leads from a loopback address to localhost, and from no other name', async () => {
    const { url } = defaultTarget();
    const { port } = new URL(url);
    const { page, problems } = await open(`http://127.0.0.1:${port}/`);
    expect([page.url(), problems]).toEqual([`${url}/`, []]);

    // The server listens on IPv4 alone, so the other names go in the header.
    const ask = (name, headers = {}) =>
      send('GET', `${url}/`, { headers: { host: `${name}:${port}`, ...headers } });
    for (const name of ['127.0.0.1', '[::1]']) {
      expect(await ask(name)).toMatchObject({ status: 302, headers: { location: `${url}/` } });
    }
    expect(await ask('rebound.example')).toBeRefused(404, 'not_found');
    expect(await ask('127.0.0.1', { origin: 'https://other.example' })).toBeRefused(
      404,
      'not_found',
    );
  });
});
