import { randomUUID } from 'node:crypto';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { addAuthenticator, launchChromium } from '#test/browser';
import { describeWith } from '#test/describe-with';
import { defaultTarget } from '#test/target';
import { eventually } from '#test/waiting';

describeWith(['chromium'], 'the playground', () => {
  let browser;
  beforeAll(async () => (browser = await launchChromium()));
  afterAll(() => browser.close());

  test('is walked from start to end with the keyboard alone', async () => {
    const page = await browser.newPage({ viewport: { width: 1200, height: 860 } });
    const problems = [];
    page.on('pageerror', (error) => problems.push(error.message));
    page.on(
      'console',
      (line) => /Content Security/.test(line.text()) && problems.push(line.text()),
    );
    const authenticator = await addAuthenticator(page);

    const status = (text) =>
      eventually(async () => expect(await page.getByRole('status').textContent()).toContain(text));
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
      await status(outcome);
    };
    const type = async (label, text) => {
      await tabTo(page.getByLabel(label, { exact: true }));
      await page.keyboard.type(text);
    };
    const snap = (name) =>
      process.env.SCREENSHOTS &&
      page.screenshot({ path: `${process.env.SCREENSHOTS}/${name}.png` });

    await page.goto(defaultTarget().url);
    await status('Create a user');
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
    await press('Remove <b>Laptop</b>', 'Passkey removed');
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
});
