import { readFileSync } from 'node:fs';
import { describe, expect, test } from '@jest/globals';
import { Authenticator } from '#test/authenticator';
import { describeWith } from '#test/describe-with';
import { ok } from '#test/http';
import { invite, newEmail } from '#test/operators';
import { PASSWORD, useShop } from '#test/shop';
import { WRITE } from '#test/test-app';
import { eventually } from '#test/waiting';
import { openConsole } from '../browser/console/console-page.js';

test("the set-up guide's code is the shop's", () => {
  const read = (path) => readFileSync(path, 'utf8');
  const files = ['server.js', 'public/index.html', 'public/shop.js'];
  const shop = files.map((file) => read(`examples/shop/${file}`)).join('');
  const lines = [...read('docs/start/setup.md').matchAll(/```(?:js|html)\n([^]*?)```/g)]
    .flatMap(([, block]) => block.split('\n'))
    .map((line) => line.trim());
  expect(lines.length).toBeGreaterThan(20);
  expect(lines.filter((line) => !shop.includes(line))).toEqual([]);
});

describeWith(['chromium', 'curl'], 'the shop', () => {
  const shop = useShop();

  /** Presses Pay and approves, and returns the approved request's token without sending it. */
  async function approveWithoutPaying({ page, press, sees, dialog }) {
    await press('Pay');
    await dialog.waitFor();
    await page.route('**/pay', (route) => route.fulfill({ json: { message: 'Held.' } }), {
      times: 1,
    });
    const [request] = await Promise.all([page.waitForRequest('**/pay'), press('Approve')]);
    await sees('Held.');
    return request.headers().authorization;
  }

  /** A request with this browser's cookie, past the page. */
  async function post({ page }, path, authorization, data = {}) {
    const headers = { authorization, 'idempotency-key': crypto.randomUUID() };
    const response = await page.request.post(shop.url + path, { headers, data });
    return [response.status(), (await response.json()).code ?? ''];
  }

  async function handOverToken({ page }, email) {
    const data = { email, password: PASSWORD };
    return (await (await page.request.post(`${shop.url}/login`, { data })).json()).token;
  }

  test('enrols a passkey, signs in with it, and takes an approved payment', async () => {
    const { page, authenticator, email, dialog, press, sees, snap, enrol, payments } =
      await shop.visit({ autofill: true });
    await enrol();
    expect(await authenticator.credentials()).toMatchObject([{ userName: email }]);

    // The virtual authenticator picks the passkey from autofill by itself.
    const [signIn] = await Promise.all([
      page.waitForResponse('**/login/passkey'),
      press('Log out'),
    ]);
    expect(signIn.status()).toBe(200);
    await page.reload();
    await sees(`Logged in as ${email}`);

    await press('Pay');
    await press('Cancel');
    await sees('The payment was not approved.');
    await press('Pay');
    await page
      .getByRole('dialog', { name: 'Approve this payment' })
      .getByText('25.00 EUR')
      .waitFor();
    await dialog.getByText(email).waitFor();
    await snap('approval');
    await press('Approve');
    await sees('You paid 25.00 EUR.');
    await sees('2 × coffee beans: 25.00 EUR');
    await snap('paid');
    expect(await payments()).toEqual([{ item: '2 × coffee beans', amount: '25.00 EUR' }]);
  });

  describe('at its login', () => {
    test('opens the passkey route only for a fresh passkey sign-in, and once', async () => {
      const { email, userId, manage } = await shop.visit();
      const [guest, passkey] = [await shop.open(), new Authenticator()];
      const byPassword = await shop.app.finalize(await handOverToken(await shop.open(), email));
      const open = ({ accessToken }) => post(guest, '/login/passkey', `Bearer ${accessToken}`);
      expect([await open(byPassword), await guest.me()]).toEqual([
        [403, 'insufficient_scope'],
        401,
      ]);

      const here = { clientData: { origin: shop.url } };
      await ok((await shop.app.signIn(userId)).register(passkey, here));
      const byPasskey = await shop.app.signInWithPasskey(passkey, here);
      expect([await open(byPasskey), await open(byPasskey)]).toEqual([
        [200, ''],
        [409, 'token_reused'],
      ]);
      await manage('DELETE', '/sessions');
      expect(await open(byPasskey)).toEqual([401, 'unauthorized']);
    });

    test('says that it has no mail server, and gives Keyloom no verified address', async () => {
      const { email, sees, manage } = await shop.visit();
      await sees('This shop has no mail server');
      expect((await manage('GET', '')).user).toMatchObject({
        identifiers: [],
        addresses: [{ value: email, verified: false }],
      });
    });

    test('opens the account page for the password, and not for the cookie alone', async () => {
      const { email, sees, tryAccountPage, openAccountPage, goBack } = await shop.visit();
      await tryAccountPage('a guess');
      await sees('The password is wrong.');
      await openAccountPage();
      await sees('Where you are signed in');
      await goBack();
      await sees(`Logged in as ${email}`);
    });

    test('refuses a suspended customer, and sends them to support', async () => {
      const { email, manage } = await shop.visit();
      await manage('PUT', '/status', { status: 'suspended' });
      const guest = await shop.open();
      await guest.tryLogIn(email);
      await guest.sees('This account has been suspended. Contact support.');
      await guest.snap('suspended');
      expect([await guest.me(), await guest.context.cookies()]).toEqual([401, []]);
    });

    test('logs nobody in halfway, and nobody out, while Keyloom is down', async () => {
      const [customer, guest] = [await shop.visitWithPasskey(), await shop.open()];
      await shop.whileKeyloomIsDown(async () => {
        await guest.tryLogIn(customer.email);
        await guest.sees('This cannot be done at the moment.');
        expect(await guest.me()).toBe(401);
        // The SDK tries a refresh for longer than the backend remembers a status.
        await customer.page.reload();
        await customer.sees('There was no answer.');
        await customer.page.reload();
        await customer.sees(`Logged in as ${customer.email}`);
      });
      await customer.pay();
      await customer.sees('You paid 25.00 EUR.');
    });

    test('does not count a login whose page never reached Keyloom', async () => {
      const [{ email }, guest] = [await shop.visit(), await shop.open()];
      await handOverToken(guest, email);
      expect(await guest.me()).toBe(401);
    });

    test.each([false, true])(
      'does not say "signed in" when its own login fails, with autofill %s',
      async (autofill) => {
        const { page, press, sees, snap, enrol, me, manage } = await shop.visit({ autofill });
        await enrol();
        let tries = 0;
        await page.route('**/login/passkey', (route) =>
          route.fulfill({ status: 500, json: { message: `${++tries}` } }),
        );
        await press('Log out');
        if (!autofill) await press('Sign in with a passkey');
        await sees('The sign-in could not be completed.');
        await snap('incomplete');
        await eventually(async () => {
          expect(tries).toBe(autofill ? 3 : 1);
          expect((await manage('GET', '/sessions')).sessions).toEqual([]);
        });
        expect([await page.getByText('You are signed in.').count(), await me()]).toEqual([0, 401]);

        await page.unroute('**/login/passkey');
        await press('Sign in with a passkey');
        await sees('Logged in as');
      },
    );

    test('keeps the address current, and a new password logs other devices out', async () => {
      const customer = await shop.visit();
      const [thief, changed] = [await shop.visit({ email: customer.email }), newEmail('changed')];
      await customer.change({ email: changed, password: 'battery staple' });
      await customer.sees(`Logged in as ${changed}`);
      const search = async (text) =>
        (await ok(shop.app.manage('GET', `users?search=${text}`))).users;
      expect([await search(customer.email), await search(changed)]).toMatchObject([
        [],
        [{ id: customer.userId }],
      ]);
      await eventually(async () => expect(await thief.me()).toBe(401));
      await customer.enrol();
      expect(await customer.authenticator.credentials()).toMatchObject([{ userName: changed }]);
      expect((await shop.visit({ email: customer.email })).userId).not.toBe(customer.userId);
    });
  });

  describe("keeps its session with Keyloom's", () => {
    test.each(
      Object.entries({
        'all sessions are ended': ({ manage }) => manage('DELETE', '/sessions'),
        'the passkey is removed': ({ manage, passkeyId }) =>
          manage('DELETE', `/passkeys/${passkeyId}`),
        'the customer is suspended': ({ manage }) =>
          manage('PUT', '/status', { status: 'suspended' }),
        'the customer is erased': ({ manage }) => manage('DELETE', ''),
      }),
    )('and logs out when %s', async (_name, end) => {
      const customer = await shop.visitWithPasskey();
      await end(customer);
      // The cookie alone first, so that it is the backend that logs out and not the page.
      await eventually(async () => expect(await customer.me()).toBe(401));
      await customer.page.reload();
      await customer.seesLoginForm();
    });

    test('in every tab, and closes a dialog that was open for the last person', async () => {
      const [first, second] = [await shop.visitWithPasskey(), await shop.visitWithPasskey()];
      const other = await first.openTab();
      await first.press('Pay');
      await first.dialog.getByText(first.email).waitFor();
      await other.press('Log out');
      await first.dialog.waitFor({ state: 'detached' });
      await first.seesLoginForm();
      await other.logIn(second.email);
      await first.sees(`Logged in as ${second.email}`);
      await first.press('Pay');
      await first.dialog.getByText(second.email).waitFor();
      expect(await second.payments()).toEqual([]);
    });

    test('also in a tab that missed the news', async () => {
      const [first, second] = [await shop.visitWithPasskey(), await shop.visit()];
      await first.context.addInitScript('BroadcastChannel.prototype.postMessage = () => {}');
      const other = await first.openTab();
      await other.press('Log out');
      await other.logIn(second.email);
      const sent = [];
      first.page.on('request', (request) => request.url().endsWith('/pay') && sent.push(request));
      await first.press('Pay');
      await first.sees(`Logged in as ${second.email}`);
      await first.sees('The payment was not approved.');
      expect(sent).toEqual([]);
    });

    test("when the cookie has expired, and the next person's hand-over fails", async () => {
      const [first, next] = [await shop.visitWithPasskey(), await shop.visit()];
      await first.context.clearCookies();
      await first.page.reload();
      await first.seesLoginForm();
      await eventually(async () =>
        expect((await first.manage('GET', '/sessions')).sessions).toEqual([]),
      );
      await first.page.route('**/login/finalize', (route) => route.abort());
      await first.tryLogIn(next.email);
      await first.sees('There was no answer.');
      await first.page.reload();
      await first.seesLoginForm();
      expect([await first.me(), await first.page.getByText('Rename').count()]).toEqual([401, 0]);
    });

    test("when the cookie is another person's than the page's session", async () => {
      const [first, next] = [await shop.visitWithPasskey(), await shop.visit()];
      await first.context.addCookies(await next.context.cookies());
      await first.page.reload();
      await first.seesLoginForm();
      expect([await first.me(), await first.page.getByText('Rename').count()]).toEqual([401, 0]);
    });
  });

  describe('at a payment', () => {
    test('refuses a changed amount and a replayed approval', async () => {
      const grace = await shop.visitWithPasskey();
      const approval = await approveWithoutPaying(grace);
      const pay = (body) => post(grace, '/pay', approval, body);
      expect(await pay({ quantity: 90, amount: '25.00 EUR' })).toEqual([400, 'token_mismatch']);
      expect(await pay({ quantity: 2 })).toEqual([200, '']);
      expect(await pay({ quantity: 2 })).toEqual([409, 'token_reused']);
      expect(await grace.payments()).toHaveLength(1);
    });

    test('takes two clicks on a slow link for one', async () => {
      const { page, dialog, press, sees, payments } = await shop.visitWithPasskey();
      const held = [];
      await page.route('**/pay', (route) => held.push(route));
      for (const count of [1, 2]) {
        await eventually(async () => {
          await press('Pay');
          await press('Pay');
          expect(held).toHaveLength(count);
        });
        await held.at(-1).continue();
        if (count === 1) await press('Approve');
      }
      await sees('You paid 25.00 EUR.');
      expect([held.length, await dialog.count(), (await payments()).length]).toEqual([2, 0, 1]);
    });

    test.each([
      ['after it arrived', true],
      ['before it arrived', false],
    ])(
      'says that one which was cut off %s may have gone through, and charges once',
      async (_name, hasArrived) => {
        const { page, dialog, press, sees, snap, pay, payments } = await shop.visitWithPasskey();
        await press('Pay');
        await dialog.waitFor();
        const cut = (route) =>
          Promise.resolve(hasArrived && route.fetch()).then(() => route.abort('connectionreset'));
        await page.route('**/pay', cut, { times: 1 });
        await press('Approve');
        await sees('your payment may have gone through');
        await snap('unknown');

        await page.reload();
        await (hasArrived ? press('Pay') : pay());
        await sees(hasArrived ? 'had gone through. It was charged once.' : 'You paid 25.00 EUR.');
        expect(await payments()).toHaveLength(1);
        await pay();
        await eventually(async () => expect(await payments()).toHaveLength(2));
      },
    );

    test('says what is true after support has removed the passkey', async () => {
      const { email, passkeyId, dialog, manage, press, sees, seesLoginForm, logIn, enrol } =
        await shop.visitWithPasskey();
      await manage('DELETE', `/passkeys/${passkeyId}`);
      await press('Pay');
      await sees('You have been logged out.');
      await seesLoginForm();
      await logIn(email);
      await press('Pay');
      await sees('This needs a passkey, and you have none. Add a passkey first.');
      expect(await dialog.count()).toBe(0);
      await enrol();
    });

    test('stops listing a passkey that support has removed, in a session that goes on', async () => {
      const { page, manage, press, sees, enrol } = await shop.visit();
      await enrol();
      const [{ credential_id }] = (await manage('GET', '/passkeys')).credentials;
      await manage('DELETE', `/passkeys/${credential_id}`);
      await press('Pay');
      await sees('Add a passkey first.');
      await sees('You have no passkey yet.');
      expect(await page.getByText('The passkey was added.').count()).toBe(0);
    });

    test('charges once when one tab is cut off and another gives up', async () => {
      const first = await shop.visitWithPasskey();
      const second = await first.openTab();
      await second.press('Pay');
      await second.dialog.waitFor();
      await first.page.bringToFront();
      await first.press('Pay');
      await first.dialog.waitFor();
      await first.page.route('**/pay', (route) => route.fetch().then(() => route.abort()), {
        times: 1,
      });
      await first.press('Approve');
      await first.sees('your payment may have gone through');
      await second.press('Cancel');
      await second.sees('The payment was not approved.');
      await first.press('Pay');
      await first.sees('It was charged once.');
      expect(await first.payments()).toHaveLength(1);
    });

    test('asks for a new login, and for no approval, once the time to enrol has passed', async () => {
      shop.clock.shiftTo(-660);
      const { email, page, dialog, press, sees, snap, logIn, enrol, pay } = await shop
        .visit()
        .finally(() => shop.clock.shiftTo(0));
      await page.reload();
      await press('Pay');
      await sees('Add a passkey first.');
      await press('Add a passkey');
      await sees('Sign out and sign in again.');
      await snap('too-late');
      expect(await dialog.count()).toBe(0);
      await press('Log out');
      await logIn(email);
      await enrol();
      await pay();
      await sees('You paid 25.00 EUR.');
    });

    test("lets a password alone neither add a passkey beside the owner's nor pay", async () => {
      const owner = await shop.visitWithPasskey();
      const other = await shop.visit({ email: owner.email });
      for (const [action, outcome] of [
        ['Add a passkey', 'That was cancelled'],
        ['Pay', 'The payment was not approved.'],
      ]) {
        await other.press(action);
        await other.press('Approve');
        await other.sees(outcome);
      }
      // Past the page, with the hand-over's token, and with one that a careless backend would make.
      const token = await handOverToken(other, owner.email);
      for (const session of [
        await shop.app.finalize(token),
        await shop.app.signIn(owner.userId, [WRITE]),
      ]) {
        expect((await session.beginRegistration()).body.code).toBe('insufficient_scope');
      }

      // Nor does an approval by another customer's passkey count.
      const approval = await approveWithoutPaying(await shop.visitWithPasskey());
      expect(await post(other, '/pay', approval, { quantity: 2 })).toEqual([403, 'token_mismatch']);
      const { credentials } = await owner.manage('GET', '/passkeys');
      expect([credentials.length, await owner.payments()]).toEqual([1, []]);
    });
  });

  test("can follow the support desk's page for a stolen phone", async () => {
    const { target } = shop.app;
    const phone = await shop.visitWithPasskey();
    const desk = await openConsole(shop.browser, target);
    await desk.enrol(await invite(target, newEmail('sam'), 'support', shop.app));
    await desk.find(phone.email);
    await desk.page.getByRole('heading', { name: phone.email }).waitFor();
    await desk.act('Lock down', 'Lock down the account');
    await desk.see('Locked down');

    // The thief has the phone, and the password that it has saved.
    await eventually(async () => expect(await phone.me()).toBe(401));
    await phone.page.reload();
    await phone.press('Sign in with a passkey');
    await phone.sees('That passkey did not sign you in.');
    await phone.logIn(phone.email);
    for (const action of ['Pay', 'Add a passkey']) await phone.press(action);
    await eventually(async () =>
      expect(await phone.page.getByText('this needs help from support').count()).toBe(2),
    );
    await phone.snap('locked-down');

    const owner = await shop.visit({ email: phone.email });
    await owner.change({ password: 'battery staple' });
    await desk.act('Lock down', 'Lock down the account');

    const makeLink = async () => {
      await desk.act('Start a recovery', 'Make a recovery token');
      const link = await desk.page.getByRole('textbox', { name: 'Recovery link' }).inputValue();
      await desk.button('Done').click();
      return link;
    };
    const [replaced, link] = [await makeLink(), await makeLink()];
    await owner.page.goto(replaced);
    await owner.sees('This link has been replaced');

    // A closed prompt and a reload do not cost the link, and neither does the shop in another tab.
    await owner.page.goto(link);
    await owner.sees('Support has sent you this link');
    await owner.page.evaluate(
      "navigator.credentials.create = () => Promise.reject(new DOMException('', 'NotAllowedError')); 0",
    );
    await owner.press('Create a passkey');
    await owner.sees('That was cancelled');
    await owner.snap('recover');
    const shopTab = await owner.openTab();
    await shopTab.seesLoginForm();
    await shopTab.page.close();
    await owner.page.bringToFront();
    await owner.page.reload();
    await owner.press('Create a passkey');
    await owner.sees('Your new passkey is ready');
    await owner.goBack();
    await owner.press('Sign in with a passkey');
    await owner.pay();
    await owner.sees('You paid 25.00 EUR.');

    await desk.page.getByText('Locked down', { exact: true }).waitFor({ state: 'detached' });
    expect((await owner.manage('GET', '/passkeys')).credentials).toHaveLength(1);
    expect((await owner.manage('GET', '/sessions')).sessions).toMatchObject([
      { login_method: 'passkey' },
    ]);
    expect([await phone.me(), desk.problems]).toEqual([401, []]);
  });

  describeWith(['mailpit'], 'with a mail server', () => {
    shop.useMail();

    const linkIn = async (to, subject) =>
      /http\S+/.exec((await shop.mail.read(to, subject)).Text)[0];
    const passkeysOf = async ({ manage }) => (await manage('GET', '/passkeys')).credentials;
    const verified = async ({ manage }) =>
      (await manage('GET', '')).user.identifiers.map(({ value }) => value);

    async function visitConfirmed() {
      const customer = await shop.visit();
      await customer.tryConfirm(await linkIn(customer.email, 'Confirm your address'));
      await customer.sees('Your address is confirmed.');
      return customer;
    }

    /** Opens a notice as a mail client shows it, and presses its button and then the page's. */
    async function dispute({ page, email, press, sees, snap }, subject) {
      await page.goto((await shop.mail.read(email, subject)).view);
      await snap('notice');
      await page.goto(
        await page.getByRole('link', { name: 'This was not me' }).getAttribute('href'),
      );
      await press('This was not me: lock my account');
      await sees('Your account is locked');
    }

    /** The wait of a minute is over when this returns, since it began two minutes ago. */
    async function askForRecovery({ openAccountPage, press, sees }) {
      shop.clock.shiftTo(-120);
      try {
        await openAccountPage();
        await press('Start a recovery');
        await sees('You can add a new passkey from');
      } finally {
        shop.clock.shiftTo(0);
      }
    }

    test('verifies only a confirmed address, and tells the old one of a change', async () => {
      const [ada, changed] = [await shop.visit(), newEmail('changed')];
      await ada.sees('Your address is not confirmed.');
      const first = await linkIn(ada.email, 'Confirm your address');
      await ada.tryConfirm(first, 'only the mailbox');
      await ada.sees('The password is wrong.');
      expect(await verified(ada)).toEqual([]);
      await ada.tryConfirm(first);
      await ada.sees('Your address is confirmed.');
      expect(await verified(ada)).toEqual([ada.email]);

      await ada.change({ email: changed });
      await ada.sees('Your address is not confirmed.');
      expect(await linkIn(ada.email, 'An address was removed')).toContain('/pages/not-me#');
      await ada.tryConfirm(first);
      await ada.sees('This link is not for your current address.');
      expect(await verified(ada)).toEqual([]);
      await ada.tryConfirm(await linkIn(changed, 'Confirm your address'));
      await ada.sees('Your address is confirmed.');
      expect(await verified(ada)).toEqual([changed]);
    });

    test("lets only a passkey move its owner's address, on which a recovery rests", async () => {
      const [owner, moved] = [await visitConfirmed(), newEmail('moved')];
      await owner.enrol();
      const thief = await shop.visit({ email: owner.email });
      await thief.tryChange({ email: newEmail('thief') });
      await thief.press('Approve');
      await thief.sees('That was cancelled');
      expect((await thief.me()).email).toBe(owner.email);
      expect(await verified(owner)).toContain(owner.email);

      await owner.page.bringToFront();
      await owner.tryChange({ email: moved });
      await owner.dialog.getByText(moved).waitFor();
      await owner.snap('address');
      await owner.press('Approve');
      await owner.sees('Your account was changed');
      expect((await owner.me()).email).toBe(moved);
    });

    test("throws out a password thief who adds a first passkey, and the desk's link lets the owner back in", async () => {
      const owner = await visitConfirmed();
      const thief = await shop.visit({ email: owner.email });
      await thief.enrol();
      await dispute(owner, 'A passkey was added');
      await owner.sees('Passkeys removed: 1.');

      await eventually(async () => expect(await thief.me()).toBe(401));
      await thief.page.reload();
      await thief.press('Sign in with a passkey');
      await thief.sees('That passkey did not sign you in.');
      await thief.logIn(owner.email);
      await thief.press('Add a passkey');
      await thief.sees('this needs help from support');
      expect(await passkeysOf(owner)).toEqual([]);
      await shop.mail.read(owner.email, 'Your account was locked');

      const { url } = await owner.manage('POST', '/login_tokens', { recovery: true });
      await shop.mail.read(owner.email, 'Support started a recovery');
      await owner.page.goto(url);
      await owner.press('Create a passkey');
      await owner.sees('Your new passkey is ready');
      await owner.goBack();
      await owner.press('Sign in with a passkey');
      await owner.pay();
      await owner.sees('You paid 25.00 EUR.');
      expect(await passkeysOf(owner)).toHaveLength(1);
    });

    test('lets a customer who has lost their passkey add one after the wait', async () => {
      const ada = await visitConfirmed();
      await ada.enrol();
      await ada.authenticator.lose();
      await askForRecovery(ada);
      const notice = await shop.mail.read(ada.email, 'A recovery was requested');
      expect(notice.Text).toContain('Waiting time: 1 minute');
      expect(notice.Text).toContain('log in again once the wait is over');

      await ada.page.reload();
      await ada.sees('The wait is over. Log out and log in again');
      await ada.openAccountPage();
      await ada.press('Finish the recovery');
      await ada.press('Approve');
      const { Text } = await shop.mail.read(ada.email, 'Your code for Coffee shop');
      expect(Text).toContain('It lets someone add or change a passkey.');
      await ada.dialog
        .getByLabel('Code', { exact: true })
        .fill(/Your code is (\d{6})/.exec(Text)[1]);
      await ada.press('Confirm');
      await ada.sees('Your new passkey was added.');
      await ada.snap('recovered');

      await ada.goBack();
      await ada.pay();
      await ada.sees('You paid 25.00 EUR.');
    });

    test("lets the owner cancel a password thief's recovery from its notice, and keep their passkey", async () => {
      const owner = await visitConfirmed();
      await owner.enrol();
      const before = await passkeysOf(owner);
      const thief = await shop.visit({ email: owner.email });
      await askForRecovery(thief);
      await dispute(owner, 'A recovery was requested');
      await owner.sees('No passkey was removed.');

      // The owner's passkey lifts the lockdown, and the recovery still stays cancelled.
      await eventually(async () => expect(await thief.me()).toBe(401));
      await owner.page.goto(shop.url);
      await owner.press('Sign in with a passkey');
      await owner.sees(`Logged in as ${owner.email}`);
      await thief.page.goto(shop.url);
      await thief.logIn(owner.email);
      await thief.openAccountPage();
      await thief.sees('Your last recovery was cancelled.');
      expect(await thief.page.getByRole('button', { name: 'Finish the recovery' }).count()).toBe(0);
      expect(await passkeysOf(owner)).toMatchObject([{ credential_id: before[0].credential_id }]);
    });
  });
});
