import { afterAll, afterEach, beforeAll, expect, test } from '@jest/globals';
import { Authenticator } from '#test/authenticator';
import { launchChromium } from '#test/browser';
import { describeWith } from '#test/describe-with';
import { ok } from '#test/http';
import { invite, newEmail } from '#test/operators';
import { defaultTarget } from '#test/target';
import { email, phone, TestApp } from '#test/test-app';
import { openConsole } from './console-page.js';

const LOCKDOWN = '**/v2/**/lockdown';
const CONFIRM = 'Lock down the account';

describeWith(['chromium'], 'a lockdown at the console', () => {
  const target = defaultTarget();
  const operator = newEmail('sam');
  let browser, app, desk;

  async function addPasskey(userId, nickname) {
    const passkey = new Authenticator();
    await ok((await app.signIn(userId)).register(passkey, {}, { nickname }));
    return passkey;
  }

  /** A customer with two passkeys, whose page is open. */
  async function openCustomer(...others) {
    const address = newEmail('customer');
    const userId = await app.createUser({ identifiers: [email(address), ...others] });
    const [pixel, laptop] = [await addPasskey(userId, 'Pixel'), await addPasskey(userId, 'Laptop')];
    await desk.go(`/apps/${app.id}/users/${userId}`);
    await desk.card('Passkeys').waitFor();
    return { address, userId, pixel, laptop };
  }

  const box = (name) => desk.dialog.getByRole('checkbox', { name });
  const userOf = async (userId) => (await ok(app.manage('GET', `users/${userId}`))).user;
  const passkeysOf = async (userId) =>
    (await ok(app.manage('GET', `users/${userId}/passkeys`))).credentials.map((it) => it.nickname);

  async function lockDown(...ticks) {
    await desk.button('Lock down').click();
    for (const name of ticks) await box(name).check();
    await desk.button(CONFIRM, desk.dialog).click();
  }

  /** Runs the work while the page's first lockdown request is on its way, so no poll can see it. */
  function aroundLockdown({ before, after }) {
    const handle = async (route) => {
      await before?.();
      const response = await route.fetch();
      await after?.();
      await route.fulfill({ response });
    };
    return desk.page.route(LOCKDOWN, handle, { times: 1 });
  }

  beforeAll(async () => {
    browser = await launchChromium();
    app = await TestApp.create();
    desk = await openConsole(browser, target);
    await desk.enrol(await invite(target, operator, 'support', app));
  });
  afterEach(async () => {
    await desk.page.unrouteAll({ behavior: 'wait' });
    expect(desk.problems.splice(0)).toEqual([]);
  });
  afterAll(() => browser.close());

  test('support follows “My phone was stolen”, through to a new passkey', async () => {
    const planted = newEmail('planted');
    const customer = await openCustomer(phone('+447700900321'), email(planted));
    const { address, userId, pixel, laptop } = customer;
    const { page, dialog, card, button, act, see } = desk;
    const thief = await app.signInWithPasskey(pixel);
    const earlierLink = await app.loginToken(userId, { recovery: true });

    const sent = page.waitForRequest(LOCKDOWN);
    await lockDown('Remove +447700900321');
    expect((await sent).postDataJSON()).toEqual({
      remove_passkeys: 'all',
      remove_identifiers: [phone('+447700900321')],
    });
    await see('This account is locked down.');
    await see('Then start a recovery.');
    await see('they can add one only with a recovery', card('Passkeys'));
    await see('Not signed in anywhere', card('Sessions'));
    await see('Account locked down, with no passkey kept', card('Timeline'));
    expect(await thief.tryRefresh()).toBeRefused(401, 'unauthorized');
    expect(await app.tryFinalize(earlierLink)).toBeRefused(400, 'invalid_challenge_token');
    for (const passkey of [pixel, laptop]) {
      expect(await app.tryPasskey(passkey)).toBeRefused(401, 'unauthorized');
    }

    const byOldPassword = await app.signIn(userId, []);
    await lockDown(`Remove ${planted}`);
    await dialog.waitFor({ state: 'detached' });
    expect(await byOldPassword.tryRefresh()).toBeRefused(401, 'unauthorized');
    expect((await userOf(userId)).identifiers).toEqual([email(address)]);

    await act('Start a recovery', 'Make a recovery token');
    await page.getByLabel('Your app’s recovery page').fill('http://localhost:5173/recover');
    const link = new URL(await page.getByRole('textbox', { name: 'Recovery link' }).inputValue());
    await button('Done').click();
    const recovered = await app.finalize(link.hash.slice(1));
    await ok(recovered.register(new Authenticator(), {}, { nickname: 'New phone' }));
    await see('New phone', card('Passkeys'));
    await page.getByText('Active', { exact: true }).waitFor();
    expect(await page.getByText('This account is locked down.').count()).toBe(0);

    await desk.follow('Who changed this user?');
    await see(operator, page.getByRole('row').filter({ hasText: 'Locked down a user' }));
  });

  test('the dialog is accessible, and starts with nothing ticked each time', async () => {
    const { address } = await openCustomer();
    await desk.button('Lock down').click();
    await desk.see('Their password can still log in to your application', desk.dialog);
    await desk.expectAccessible('lockdown');
    await box('Keep Pixel').check();
    await box(`Remove ${address}`).check();
    await desk.button('Cancel').click();

    await desk.button('Lock down').click();
    await box('Keep Pixel').waitFor();
    expect(await desk.dialog.getByRole('checkbox', { checked: false }).count()).toBe(3);
  });

  test('a passkey that was added after the page was loaded does not survive', async () => {
    const { userId, laptop } = await openCustomer();
    let late, thief;
    await aroundLockdown({
      before: async () => (late = await addPasskey(userId, 'Laptop')),
      after: async () => (thief = await app.signInWithPasskey(late)),
    });
    await lockDown('Keep Laptop');
    await desk.see('The account has been locked down.');

    expect(await passkeysOf(userId)).toEqual(['Laptop']);
    expect(await app.tryPasskey(late)).toBeRefused(401, 'unauthorized');
    expect(await thief.tryRefresh()).toBeRefused(401, 'unauthorized');
    await desk.see('Using a kept passkey also ends the lockdown.');
    await desk.see('Account locked down, and 1 passkey removed', desk.card('Timeline'));
    await app.signInWithPasskey(laptop);
    await desk.page.getByText('Active', { exact: true }).waitFor();
  });

  test('a late passkey that ends the lockdown and then goes leaves no session', async () => {
    const { address, userId } = await openCustomer();
    let late, thief;
    await aroundLockdown({
      before: async () => (late = await addPasskey(userId, 'Late')),
      after: async () => {
        thief = await app.signInWithPasskey(late);
        await ok(app.manage('DELETE', `users/${userId}/passkeys/${late.id}`));
      },
    });
    await lockDown('Keep Laptop', `Remove ${address}`);
    await desk.see('The account has been locked down.');
    expect((await userOf(userId)).recovery_required).toBe(true);
    expect(await thief.tryRefresh()).toBeRefused(401, 'unauthorized');
  });

  test('it says so if it cannot check what remains, and can be tried again', async () => {
    const { userId } = await openCustomer();
    await aroundLockdown({
      before: () => addPasskey(userId, 'Late'),
      after: () => desk.page.route('**/v2/**/passkeys', (route) => route.abort()),
    });
    await lockDown('Keep Laptop');
    await desk.see('The lockdown is not complete', desk.dialog);

    await desk.page.unrouteAll({ behavior: 'wait' });
    await desk.button(CONFIRM, desk.dialog).click();
    await desk.see('The account has been locked down.');
    expect(await passkeysOf(userId)).toEqual(['Laptop']);
  });

  test('a suspended user is locked down, and is to be reactivated first', async () => {
    const { address, userId } = await openCustomer();
    await desk.act('Suspend');
    await desk.act('Lock down', CONFIRM);
    await desk.see('Then reactivate the account and start a recovery.');
    expect(await userOf(userId)).toMatchObject({ status: 'suspended', recovery_required: true });

    const row = desk.page.getByRole('row').filter({ hasText: address });
    await desk.follow('Users');
    await desk.see('Locked down', row);
    await desk.see('Next: reactivate, then start a recovery', row);
    await desk.follow(address);
    await desk.button('Reactivate').click();
    await desk.see('the account stays locked down', desk.dialog);
    await desk.button('Reactivate', desk.dialog).click();
    await desk.button('Suspend').waitFor();
    await desk.follow('Users');
    await desk.see('Next: start a recovery', row);
  });

  test('an address that the app’s login gave leaves the page, unless it is unverified', async () => {
    const [address, number] = [newEmail('given'), '+447700900654'];
    const body = { external_id: address.split('@')[0], email: address, phone: number };
    const { user_id } = await ok(
      app.manage('POST', 'hand_overs', { ...body, phone_verified: true }),
    );
    await desk.go(`/apps/${app.id}/users/${user_id}`);
    await lockDown(`Remove ${number}`, `Remove ${address}`);
    await desk.see('This account is locked down.');
    expect(await desk.card('Details').textContent()).not.toContain(number);
    await desk.see(`${address} Not verified`, desk.card('Details'));

    const vouched = { ...body, email_verified: true, phone_verified: true };
    await ok(app.manage('POST', 'hand_overs', vouched));
    await desk.see(`${number} Not verified`, desk.card('Details'));
    expect((await userOf(user_id)).identifiers).toEqual([]);
  });

  test.each(['Remove Pixel', 'Start a recovery', 'End all sessions'])(
    'the dialog of “%s” advises it after a theft',
    async (opener) => {
      await openCustomer();
      await desk.button(opener).click();
      await desk.see('After a theft, lock down the account', desk.dialog);
    },
  );
});
