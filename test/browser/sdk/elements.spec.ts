/* global keyloom, sdk */
import { expect, test } from '@jest/globals';
import { describeWith } from '#test/describe-with';
import { ok } from '#test/http';
import { run, useSdkSite } from '#test/sdk-page';
import { entry, step, TRANSFER, WRITE } from '#test/test-app';
import { eventually } from '#test/waiting';
import {
  becomes,
  click,
  expectAccessible,
  expectFocus,
  holdNext,
  mount,
  press,
  sees,
} from './element-page.js';

const MARKUP = '<img src=x onerror=alert(1)> $& {date}';
const LIST = '**/me/passkeys';

const messagesOf = (page) =>
  page
    .locator('[role=status], [role=alert]')
    .allTextContents()
    .then((all) => all.join(''));
const expectMessages = (page, text) =>
  eventually(async () => expect(await messagesOf(page)).toBe(text));
const expectNames = (page, names) =>
  eventually(async () => expect(await page.locator('li bdi').allTextContents()).toEqual(names));

describeWith(['chromium'], "the SDK's elements", () => {
  const site = useSdkSite();

  test('passkeys are managed with the keyboard alone, and a name stays text', async () => {
    const { page, signIn } = await site.open();
    await page.setViewportSize({ width: 520, height: 420 });
    await mount(page, ['keyloom-passkeys', 'keyloom-step-up']);
    await signIn();
    await sees(page, 'You have no passkey yet.');
    await press(page, 'Add a passkey');
    await sees(page, 'The passkey was added.');

    const name = await page.locator('bdi').textContent();
    await press(page, `Rename ${name}`);
    await page.keyboard.press('Escape');
    await expectFocus(page.getByRole('button', { name: `Rename ${name}` }));
    await page.keyboard.press('Enter');
    await expectAccessible(page, 'rename');
    await page.keyboard.type(`${MARKUP}\n`);
    await sees(page, 'The passkey was renamed.');
    await expectFocus(page.getByRole('button', { name: `Rename ${MARKUP}` }));
    expect([await page.locator('bdi').textContent(), await page.locator('img').count()]).toEqual([
      MARKUP,
      0,
    ]);
    await expectAccessible(page, 'passkeys');

    await press(page, `Remove ${MARKUP}`);
    await expectFocus(page.getByRole('button', { name: 'Cancel' }));
    await expectAccessible(page, 'remove');
    await press(page, 'Remove');
    await page.getByRole('dialog', { name: 'Approve a change to your passkeys' }).waitFor();
    await press(page, 'Approve');
    await sees(page, 'The passkey was removed.');
    await expectFocus(page.getByRole('button', { name: 'Add a passkey' }));

    await run(page, () => keyloom.signOut());
    await page.getByRole('button', { name: 'Add a passkey' }).waitFor({ state: 'hidden' });
  });

  test('sign-in works from autofill and from its button, and says what went wrong', async () => {
    const { app, page, authenticator, enrol } = await site.open();
    const userId = await enrol();
    await run(page, () => {
      globalThis.users = [];
      document.addEventListener('keyloom-sign-in', ({ detail }) =>
        globalThis.users.push(detail.claims.sub),
      );
      return keyloom.signOut();
    });
    await mount(page, ['keyloom-sign-in']);
    await eventually(async () => expect(await page.evaluate('users')).toEqual([userId]));
    await press(page, 'Sign in with a passkey');
    await eventually(async () => expect(await page.evaluate('users')).toEqual([userId, userId]));
    await sees(page, 'You are signed in.');

    await ok(app.manage('DELETE', `users/${userId}`));
    await press(page, 'Sign in with a passkey');
    await page.getByRole('alert').getByText('That passkey did not sign you in.').waitFor();
    await expectAccessible(page, 'sign-in');
    await authenticator.lose();
    await press(page, 'Sign in with a passkey');
    await sees(page, 'That was cancelled');
  });

  test('a browser without passkeys is told so, and gets no button', async () => {
    const { page } = await site.open({ before: 'delete globalThis.PublicKeyCredential' });
    await mount(page, ['keyloom-sign-in']);
    await sees(page, 'This browser or device cannot use passkeys.');
    expect(await page.getByRole('button').count()).toBe(0);
  });

  test('the dialog shows what is approved, asks for a code, and can be left', async () => {
    const steps = [step('verify_passkey'), step('verify_email', 2)];
    const { app, page, enrol } = await site.open({ entries: [entry(TRANSFER, { steps })] });
    await page.setViewportSize({ width: 520, height: 420 });
    const inbox = await app.openInbox();
    await enrol();
    await mount(page, ['keyloom-step-up'], { 'metadata.amount': 'Amount' });
    const begin = async () => {
      const metadata = JSON.stringify({ amount: '25.00 EUR', to: MARKUP });
      await page.evaluate(`void (globalThis.outcome = keyloom.stepUp('${TRANSFER}', ${metadata})
        .then(({ claims }) => claims.scope, (error) => error.code))`);
      await page.getByRole('dialog', { name: 'Confirm that it is you' }).waitFor();
    };

    await page.focus('input');
    await begin();
    const shown = await page.locator('dt, dd').allTextContents();
    expect(shown).toEqual(['Amount', '25.00 EUR', 'to', MARKUP]);
    await expectAccessible(page, 'approval');
    await page.keyboard.press('Escape');
    expect(await page.evaluate('outcome')).toBe('cancelled');
    await expectFocus(page.getByLabel('Email'));

    await begin();
    await press(page, 'Approve');
    await expectFocus(page.getByRole('textbox', { name: 'Code' }));
    await page.keyboard.type('wrong\n');
    await sees(page, 'That code is wrong');
    await expectAccessible(page, 'code');
    await press(page, 'Send a new code');
    await sees(page, 'A new code is on its way.');
    await page.getByRole('textbox', { name: 'Code' }).fill(inbox.last().code);
    await page.keyboard.press('Enter');
    expect(await page.evaluate('outcome')).toBe(TRANSFER);
  });

  test('they follow light and dark, CSS properties and a translation', async () => {
    const { page, enrol } = await site.open();
    await enrol();
    await page.evaluate("document.documentElement.lang = 'de'");
    const texts = { add: 'Passkey hinzufügen', onOneDevice: 'Zuletzt am {date}' };
    await mount(page, ['keyloom-passkeys'], texts);
    await sees(page, /Zuletzt am \d\d\.\d\d\.\d{4}/);
    const add = page.getByRole('button', { name: texts.add });
    const colour = () => add.evaluate((element) => getComputedStyle(element).backgroundColor);
    expect(await colour()).toBe('rgb(67, 56, 202)');
    await page.emulateMedia({ colorScheme: 'dark' });
    expect(await colour()).toBe('rgb(165, 180, 252)');
    await page.evaluate("document.body.style.setProperty('--keyloom-accent', 'rgb(1, 2, 3)')");
    expect(await colour()).toBe('rgb(1, 2, 3)');
  });

  test('a second definition changes the texts on screen, and then the client', async () => {
    const { page, enrol } = await site.open();
    await enrol();
    await mount(page, ['keyloom-passkeys']);
    await page.getByRole('button', { name: /^Rename/ }).click();
    await page.keyboard.type('Half');
    await run(page, () => {
      const texts = { nickname: 'Nom', remove: 'Retirer', renamed: 'Renommée.' };
      sdk.defineElements(keyloom, { texts });
    });
    await expectFocus(page.getByRole('textbox', { name: 'Nom' }));
    await page.keyboard.type(' typed\n');
    await sees(page, 'Retirer');
    await expectMessages(page, 'Renommée.');
    await expectNames(page, ['Half typed']);
    await run(page, () => sdk.defineElements(keyloom));
    await expectMessages(page, 'The passkey was renamed.');
    await page.evaluate("document.documentElement.lang = 'de'");
    await sees(page, /Added \d\d\.\d\d\.\d{4}/);

    // Nobody is signed in to the other app.
    await run(page, () => sdk.defineElements(new sdk.Keyloom({ url: origin, appId: 'other' })));
    expect([await page.locator('li').count(), await messagesOf(page)]).toEqual([0, '']);
    await run(page, () => sdk.defineElements(keyloom));
    await expectNames(page, ['Half typed']);

    await run(page, () => keyloom.close());
    await run(page, () => keyloom.signOut());
    await expectNames(page, []);
  });

  test('the list tells passkeys apart, fits a phone, and follows another tab', async () => {
    const entries = [entry(WRITE, { grant_mode: 'session-bound' })];
    const { page, openTab, enrol, authenticator } = await site.open({ entries });
    await page.setViewportSize({ width: 320, height: 640 });
    await enrol();
    const [first] = await run(page, () => keyloom.passkeys.list());
    await mount(page, ['keyloom-passkeys']);
    const name = await page.locator('li bdi').textContent();
    await run(page, (scope) => keyloom.stepUp(scope), WRITE);
    await authenticator.lose();
    await click(page, 'Add a passkey');
    await expectNames(page, [`${name} (1)`, `${name} (2)`]);
    await expectMessages(page, 'The passkey was added.');
    await expectAccessible(page, 'phone-alike');

    await click(page, `Rename ${name} (2)`);
    await page.keyboard.type('Half');
    const long = 'Donaudampfschifffahrt'.repeat(6);
    const other = await openTab();
    await run(other, ([id, to]) => keyloom.passkeys.rename(id, to), [first.credential_id, long]);
    await expectNames(page, [long]);
    await expectAccessible(page, 'phone-long');
    await page.keyboard.type(' typed\n');
    await expectNames(page, [long, 'Half typed']);
    await expectMessages(page, 'The passkey was renamed.');

    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(320);
    for (const width of [320, 360, 414]) {
      await page.setViewportSize({ width, height: 640 });
      const buttons = await page.locator('li').first().getByRole('button').all();
      const [rename, remove] = await Promise.all(buttons.map((each) => each.boundingBox()));
      expect(rename.y).toBe(remove.y);
    }
    await run(page, (scope) => keyloom.stepUp(scope), WRITE);
    await run(other, () => keyloom.refresh());
    await run(other, (id) => keyloom.passkeys.remove(id), first.credential_id);
    await expectNames(page, ['Half typed']);
    await expectMessages(page, '');
  });

  test('after an outage the list comes back, by its button or with the connection', async () => {
    const { page, context, enrol } = await site.open();
    await enrol();
    await page.route(LIST, (route) => route.abort());
    await mount(page, ['keyloom-passkeys']);
    await sees(page, 'There was no answer.');
    await expectAccessible(page, 'outage');
    await page.unroute(LIST);
    await press(page, 'Try again');
    await expectFocus(page.getByRole('button', { name: /^Rename/ }));
    await expectMessages(page, '');

    await context.setOffline(true);
    await page.evaluate("document.body.append(document.querySelector('keyloom-passkeys'))");
    await page.getByRole('button', { name: 'Try again' }).waitFor();
    await context.setOffline(false);
    await page.getByRole('button', { name: /^Rename/ }).waitFor();
    expect(await page.getByRole('button', { name: 'Try again' }).count()).toBe(0);
  });

  test("the list shows nothing of one person's to the next, and says why it has gone", async () => {
    const { app, page, enrol, signIn } = await site.open();
    await enrol();
    await mount(page, ['keyloom-passkeys', 'keyloom-step-up']);
    await page.evaluate(
      "errors = []; addEventListener('keyloom-error', (e) => errors.push(e.detail.code))",
    );
    await page.getByRole('button', { name: /^Remove/ }).click();
    await click(page, 'Remove');
    await page.getByRole('dialog').waitFor();
    const held = await holdNext(page, LIST);
    const second = await signIn();
    const release = await held();
    expect(await page.locator('li').count()).toBe(0);
    await release();
    await sees(page, 'You have no passkey yet.');
    await page.getByRole('dialog').waitFor({ state: 'detached' });
    expect([await messagesOf(page), await page.evaluate('errors')]).toEqual(['', []]);

    await ok(app.manage('DELETE', `users/${second}`));
    await click(page, 'Add a passkey');
    await expectMessages(page, 'Your session has ended. Sign in again.');
    await signIn();
    await expectMessages(page, '');
  });

  test('autofill says that a picked passkey failed, and is offered again at the field', async () => {
    const { page, enrol, signIn, authenticator } = await site.open();
    await enrol();
    await run(page, () => keyloom.signOut());
    await page.evaluate(
      "errors = []; addEventListener('keyloom-error', (e) => errors.push(e.detail.code))",
    );
    await page.route('**/login/finalize', (route) => route.abort());
    await mount(page, ['keyloom-sign-in']);
    await sees(page, 'There was no answer.');
    // The client outlasts an outage by itself. After three refusals, the element pauses.
    const headers = { 'access-control-allow-origin': site.origin };
    const json = { code: 'unauthorized', request_id: 'req_1' };
    await page.route('**/login/finalize', (route) => route.fulfill({ status: 401, headers, json }));
    await becomes(
      page,
      "errors.filter((code) => code !== 'network')",
      Array(3).fill('unauthorized'),
    );
    await page.unroute('**/login/finalize');
    await page.getByLabel('Email').click();
    await expectMessages(page, 'You are signed in.');

    await authenticator.lose();
    await run(page, () => keyloom.signOut());
    await expectMessages(page, '');
    await click(page, 'Sign in with a passkey');
    await sees(page, 'That was cancelled');
    await signIn();
    await expectMessages(page, '');
  });

  test.each(['is slow', 'fails too'])(
    "autofill pauses after three failures of the application's own login, whose logout %s",
    async (logout) => {
      const { page, enrol } = await site.open();
      await enrol();
      await run(
        page,
        async (isSlow) => {
          await keyloom.signOut();
          Object.assign(globalThis, { offers: 0, heard: [] });
          const signIn = keyloom.signIn.bind(keyloom);
          keyloom.signIn = (options) => (globalThis.offers++, signIn(options));
          const fail = () => Promise.reject(new Error('The backend is down.'));
          await keyloom.linkLogin({
            read: async () => undefined,
            start: fail,
            end: isSlow ? () => new Promise((ended) => keyloom.on('session', ended)) : fail,
            show() {},
          });
          keyloom.on('session', () => globalThis.heard.push('session'));
          addEventListener('keyloom-error', ({ detail }) => globalThis.heard.push(detail.code));
        },
        logout === 'is slow',
      );
      await mount(page, ['keyloom-sign-in']);
      // A change of the session clears the message, so the session must end before the error comes.
      await becomes(
        page,
        'heard',
        Array(3).fill(['session', 'session', 'login_incomplete']).flat(),
      );
      // An offer starts by asking for the session, so one that is on its way is counted too.
      expect(await run(page, () => keyloom.session().then(() => globalThis.offers))).toBe(3);
      await expectMessages(page, 'The sign-in could not be completed. Try again.');
    },
  );
});
