import { expect, test } from '@jest/globals';
import { describeWith } from '#test/describe-with';
import { ok } from '#test/http';
import { movableClock } from '#test/movable-clock';
import { defaultTarget, withReplica } from '#test/target';
import { WRITE } from '#test/test-app';
import { click, expectFocus, press, sees } from '../sdk/element-page.js';
import { expectPresentable, HOME, IPHONE, seesHeading, usePages } from './served-page.js';

const seesAccountOf = (page, who) => sees(page, `${who}@example.com`);
const shows = async (page, who) => (await page.getByText(`${who}@example.com`).count()) > 0;

describeWith(['chromium'], 'the account page', () => {
  const open = usePages();

  /** Follows a hand-over to the account page. */
  async function enter({ page, urlOf, handOver }, who, { more, via, label = 'Continue' } = {}) {
    const { token, userId } = await handOver(who, { granted_scopes: [WRITE], ...more }, via);
    await page.goto(urlOf(`account#token=${token}`));
    await click(page, label);
    await seesAccountOf(page, who);
    return userId;
  }

  test('a hand-over opens the account at a press, where passkeys and sessions are managed', async () => {
    const { app, context, page, authenticator, urlOf, handOver } = await open();
    const { token, userId } = await handOver('ada', { granted_scopes: [WRITE] });
    const phone = await app.finalize(await app.loginToken(userId), { 'user-agent': IPHONE });
    const others = [await app.signIn(userId), await app.signIn(userId)];
    const count = async () =>
      (await ok(app.manage('GET', `users/${userId}/sessions`))).sessions.length;
    await page.goto(urlOf(`account#token=${token}`));
    await seesHeading(page, 'Account security');
    await expectPresentable(page, 'account-link');
    expect(await count()).toBe(3);

    await press(page, 'Continue');
    await seesAccountOf(page, 'ada');
    await expectFocus(page.getByRole('heading', { level: 1 }));
    expect(page.url()).toBe(urlOf('account'));
    await press(page, 'Add a passkey');
    await sees(page, 'The passkey was added.');
    expect(await authenticator.credentials()).toMatchObject([{ userName: 'ada@example.com' }]);
    await expectPresentable(page, 'account');

    await page.reload();
    await page.getByRole('button', { name: /^Sign out .iPhone/ }).click();
    await sees(page, 'That session was signed out.');
    expect(await phone.tryRefresh()).toBeRefused(401, 'unauthorized');
    await others[0].refresh();
    await press(page, 'Sign out all other sessions');
    await sees(page, 'All other sessions were signed out.');
    await expectFocus(page.getByRole('list', { name: 'Where you are signed in' }));
    expect(await count()).toBe(1);

    await press(page, 'Sign out');
    await sees(page, 'You are signed out of this page.');
    await expectPresentable(page, 'account-signed-out');
    expect([await count(), await context.cookies()]).toEqual([0, []]);
    await press(page, 'Sign in with a passkey');
    await seesAccountOf(page, 'ada');
  });

  test("nobody sees the first person's account in a new tab, or after a link of their own", async () => {
    const site = await open();
    const { app, context, page, urlOf, handOver } = site;
    await enter(site, 'ada');
    const tab = await context.newPage();
    await tab.goto(urlOf('account'));
    await sees(tab, 'Sign in with a passkey');
    expect(await shows(tab, 'ada')).toBe(false);

    await enter({ ...site, page: tab }, 'bob');
    await sees(page, 'Your session has ended.');
    expect([await shows(page, 'ada'), await shows(page, 'bob')]).toEqual([false, false]);

    const { token } = await handOver('cy');
    await app.finalize(token);
    await tab.goto(urlOf(`account#token=${token}`));
    await sees(tab, 'Continue');
    expect(await shows(tab, 'bob')).toBe(false);
    await click(tab, 'Continue');
    await seesHeading(tab, 'This link has already been used');
    await expectPresentable(tab, 'account-used');
    await tab.reload();
    await sees(tab, 'Sign in with a passkey');
    expect(await shows(tab, 'bob')).toBe(false);
  });

  test('two apps on one origin keep their sessions apart', async () => {
    const [one, other] = [await open(), await open()];
    await enter(one, 'ada');
    await enter({ ...other, page: one.page }, 'bob');
    await one.page.goto(one.urlOf('account'));
    await seesAccountOf(one.page, 'ada');
  });

  test('a page that is left alone for a quarter of an hour signs out', async () => {
    const site = await open();
    const { app, page } = site;
    await page.clock.install();
    const userId = await enter(site, 'ada');
    await page.clock.fastForward('16:00');
    await sees(page, 'You are signed out of this page.');
    expect((await ok(app.manage('GET', `users/${userId}/sessions`))).sessions).toEqual([]);
  });

  test('the way back is only ever a listed address', async () => {
    const cards = 'https://bank.example/cards?tab=1';
    const { page, urlOf } = await open({ pages: { return_urls: [HOME, cards] } });
    for (const [wanted, linked] of [
      [cards, cards],
      [`${cards}&next=//evil.example`, HOME],
      ['javascript:alert(1)', HOME],
    ]) {
      await page.goto('about:blank');
      await page.goto(urlOf(`account#return_url=${encodeURIComponent(wanted)}`));
      expect(await page.getByRole('link', { name: /^Back to/ }).getAttribute('href')).toBe(linked);
    }
  });

  test('a quarantined passkey is marked, and another passkey releases it', async () => {
    const site = await open({ passkey: { on_cloned_passkey: 'quarantine' } });
    const { app, page, authenticator, enrol, addPasskey } = site;
    const { session, key: other } = await enrol('ada', {}, {}, { nickname: 'Phone' });
    await session.stepUp(WRITE, other);
    const key = await addPasskey(session, { counts: true }, { nickname: 'Security key' });
    await app.signInWithPasskey(key, { signCount: 5 });
    await app.tryPasskey(key, { signCount: 1 });
    await authenticator.hold(other);

    await enter(site, 'ada');
    await sees(
      page.getByRole('listitem').filter({ hasText: 'Security key' }),
      'may have been copied',
    );
    expect(await page.getByRole('button', { name: /^Unblock/ }).count()).toBe(1);
    await expectPresentable(page, 'account-quarantine');
    await press(page, 'Unblock Security key');
    await press(page, 'Unblock');
    await sees(page, 'Approve a change to your passkeys');
    await expectPresentable(page, 'account-step-up');
    await press(page, 'Approve');
    await sees(page, 'The passkey was unblocked.');
    await expectFocus(page.getByRole('button', { name: 'Rename Security key' }));
    await app.signInWithPasskey(key, { signCount: 9 });
  });

  test('a lockdown is shown until a passkey has ended it', async () => {
    const site = await open();
    const { app, page, authenticator, enrol } = site;
    const { session, key } = await enrol('ada', {}, {}, { nickname: 'Phone' });
    await session.stepUp(WRITE, key);
    await site.addPasskey(session, {}, { nickname: 'Lost' });
    await authenticator.hold(key);
    await ok(app.manage('POST', `users/${session.userId}/lockdown`, {}));

    await enter(site, 'ada');
    await sees(page, 'Your account is locked');
    await expectPresentable(page, 'account-locked');
    await press(page, 'Remove Lost');
    await press(page, 'Remove');
    await press(page, 'Approve');
    await page.getByText('Your account is locked').waitFor({ state: 'detached' });
  });

  test('a recovery without the desk is asked for, cancelled, asked for again and finished', () => {
    const clock = movableClock();
    return withReplica(defaultTarget(), clock.env, async (later) => {
      const site = await open({ pages: { url: later.url } });
      const { app, inbox, page, authenticator, enrol } = site;
      await app.configure('recovery', { wait_seconds: 60 });
      await enrol('ada');
      await enter(site, 'ada');
      await sees(page, 'Lost your passkeys?');
      await expectPresentable(page, 'account-recovery');
      await press(page, 'Start a recovery');
      await press(page, 'Cancel the recovery');
      await expectFocus(page.getByText('Your last recovery was cancelled.'));

      await press(page, 'Start a recovery');
      await sees(page, /You can add a new passkey from .* GMT\+[12]/);
      await expectPresentable(page, 'account-recovery-waiting');
      clock.shiftTo(70);
      await page.reload();
      await sees(page, 'Log out and log in again');
      expect(await page.getByRole('button', { name: 'Finish the recovery' }).count()).toBe(0);

      await enter(site, 'ada', { via: app.via(later) });
      await press(page, 'Finish the recovery');
      await press(page, 'Approve');
      await sees(page, 'We have sent a code');
      await page.getByLabel('Code', { exact: true }).fill(inbox.last().code);
      await press(page, 'Confirm');
      await sees(page, 'Your new passkey was added.');
      expect(await authenticator.credentials()).toMatchObject([{ userName: 'ada@example.com' }]);
      await sees(page, 'Passkey (2)');
    });
  });

  test("the language is the user's, then the browser's, then the app's", async () => {
    const site = await open({ locale: 'it-IT', pages: { default_locale: 'es' } });
    await site.app.configure('recovery', { wait_seconds: 60 });
    await site.app.configure('texts', { pages: { de: { add: 'Neuer Passkey' } } });
    await site.enrol('ada');
    await enter(site, 'ada', { more: { locale: 'de-AT' }, label: 'Continuar' });
    await seesHeading(site.page, 'Kontosicherheit');
    await sees(site.page, 'Neuer Passkey');
    await sees(site.page, 'Passkeys verloren?');
    await expectPresentable(site.page, 'account-de');

    const other = await open({ locale: 'pt-PT', pages: { default_locale: 'es' } });
    await enter(other, 'bob', { more: { locale: 'fi' }, label: 'Continuar' });
    await seesHeading(other.page, 'Segurança da conta');
  });

  test('a right-to-left account page is mirrored', async () => {
    const site = await open({ locale: 'he' });
    const he = {
      'page.account': 'אבטחת החשבון',
      'page.continue': 'המשך',
      'page.signedInAs': 'מחובר בתור {account}',
      'page.signOut': 'יציאה',
      passkeys: 'מפתחות הגישה שלך',
      addedOn: 'נוסף ב־{date}',
      rename: 'שינוי שם',
      renameNamed: 'שינוי שם של {name}',
      remove: 'הסרה',
      removeNamed: 'הסרה של {name}',
    };
    await site.app.configure('texts', { pages: { he } });
    await site.enrol('ada', {}, {}, { nickname: 'Work (old)' });
    await enter(site, 'ada', { label: 'המשך' });
    const leftOf = async (text) => (await site.page.getByText(text).first().boundingBox()).x;
    expect(await leftOf('Work (old)')).toBeGreaterThan(await leftOf('הסרה'));
    await expectPresentable(site.page, 'account-he');
  });

  test('a page that is opened at PUBLIC_URL moves to its own origin, with its token', () =>
    withReplica(defaultTarget(), {}, async ({ url }) => {
      const site = await open({ pages: { url } });
      const atPublicUrl = (path) => site.urlOf(path).replace(url, defaultTarget().url);
      await enter({ ...site, urlOf: atPublicUrl }, 'ada');
      expect(site.page.url()).toBe(site.urlOf('account'));
    }));

  test('the name and the texts stay text, and a pale accent stays readable', async () => {
    const name = '</script><img src=x>';
    const { app, page, urlOf } = await open({ name, pages: { accent: '#fe0', logo: undefined } });
    await app.configure('texts', { pages: { en: { 'page.about': '<a href="/">Click</a>' } } });
    await page.goto(urlOf('account'));
    await sees(page, '<a href="/">Click</a>');
    expect(await page.getByRole('banner').textContent()).toBe(name);
    expect(await page.locator('img, main a').count()).toBe(0);
    await expectPresentable(page, 'account-yellow');
  });
});
