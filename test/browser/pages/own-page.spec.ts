/* global keyloom, sdk */
import { expect, test } from '@jest/globals';
import { describeWith } from '#test/describe-with';
import { ok } from '#test/http';
import { openNoticeInbox, tokenOf } from '#test/notices';
import { run, useSdkSite } from '#test/sdk-page';
import { entry, TRANSFER } from '#test/test-app';
import { eventually } from '#test/waiting';
import { becomes, click, expectAccessible, mount, sees } from '../sdk/element-page.js';

describeWith(['chromium'], "in a team's own page", () => {
  const site = useSdkSite();

  test('the option locale chooses the language or follows lang, and texts come first', async () => {
    const { page, signIn } = await site.open();
    await signIn();
    await mount(page, ['keyloom-passkeys', 'keyloom-sessions'], { noPasskeys: 'None' });
    await sees(page, 'This session');
    await page.evaluate("document.documentElement.lang = 'fr-CA'");
    await sees(page, 'This session');
    await page.evaluate(
      "sdk.defineElements(keyloom, { locale: 'auto', texts: { noPasskeys: 'None' } })",
    );
    await sees(page, 'Ajouter une clé d’accès');
    await sees(page, 'Cette session');
    await sees(page, 'None');
    await expectAccessible(page, 'elements-fr');

    const languageOf = (text) =>
      page.getByText(text).evaluate((at) => [at.closest('[lang]').lang, at.matches(':dir(rtl)')]);
    await page.evaluate("sdk.defineElements(keyloom, { locale: 'ja' })");
    expect(await languageOf('パスキーを追加')).toEqual(['ja', false]);
    await page.evaluate("sdk.defineElements(keyloom, { locale: 'fa', texts: { add: 'افزودن' } })");
    expect(await languageOf('افزودن')).toEqual(['fa', true]);
  });

  test('a passkey that is too new says when the person can go on', async () => {
    const { page, enrol } = await site.open({
      entries: [entry(TRANSFER, { min_passkey_age: 3600 })],
    });
    await enrol();
    const devtools = await page.context().newCDPSession(page);
    await devtools.send('Emulation.setTimezoneOverride', { timezoneId: 'Asia/Tokyo' });
    const { code, wait, retryAt, text } = await run(
      page,
      async (scope) => {
        const [{ created_at }] = await keyloom.passkeys.list();
        const error = await keyloom.stepUp(scope).catch((refusal) => refusal);
        const { code, retryAt } = error;
        return { code, retryAt, wait: retryAt - created_at, text: sdk.explain(error, {}, 'de') };
      },
      TRANSFER,
    );
    expect([code, wait]).toEqual(['passkey_too_new', 3600]);
    const inTokyo = new Date((Math.ceil(retryAt / 60) * 60 + 9 * 3600) * 1000).toISOString();
    expect(text).toMatch(
      new RegExp(`Ab .* 0?${inTokyo.slice(11, 16).replace(/^0/, '')} GMT\\+9 können`),
    );
  });

  test('<keyloom-not-me> takes its token from an attribute, and reports its state', async () => {
    const { app, page, enrol } = await site.open();
    const inbox = await openNoticeInbox(app, { pages: {} });
    await enrol();
    const token = tokenOf(await inbox.notice({ notice: 'passkey_added' }));
    await page.evaluate(
      "states = []; addEventListener('keyloom-link', (e) => states.push(e.detail.status))",
    );
    await mount(page, ['keyloom-not-me']);
    await sees(page, 'This link is not valid');
    await page.locator('keyloom-not-me').evaluate((it, to) => it.setAttribute('token', to), token);
    await sees(page, 'A passkey was added to your account');
    await expectAccessible(page, 'element-not-me');
    await click(page, 'This was not me: lock my account');
    await becomes(page, 'states', ['invalid', 'open', 'done']);
  });

  test('recovery shows nothing while it is off, and cannot be finished early', async () => {
    const { app, page, enrol } = await site.open();
    await openNoticeInbox(app, { pages: {} });
    await enrol();
    await Promise.all([page.waitForResponse('**/me/recovery'), mount(page, ['keyloom-recovery'])]);
    expect(await run(page, () => keyloom.recovery.request())).toMatchObject({
      code: 'not_configured',
    });
    expect(await page.locator('keyloom-recovery').boundingBox()).toMatchObject({ height: 0 });

    await app.configure('recovery', { wait_seconds: 3600 });
    await page.evaluate('keyloom.recovery.request()');
    expect(await run(page, () => keyloom.recovery.finish())).toEqual({
      outcome: 'refused',
      code: 'recovery_not_ready',
    });
  });

  test("the account page leaves alone the application's session on the same origin", async () => {
    const { app, page, signIn, context } = await site.open();
    await app.configure('pages', {});
    // The test site's page, at Keyloom's own origin.
    const shared = `${app.target.url}/own${new URL(page.url()).search}`;
    await page.route(/\/(own\?|sdk\.js)/, async (route) => {
      const url = route.request().url().replace(app.target.url, site.origin);
      await route.fulfill({ response: await route.fetch({ url }) });
    });
    await page.goto(shared);
    const ownUser = await signIn();
    await page.evaluate("changes = 0; keyloom.on('session', () => changes++); 0");

    const tab = await context.newPage();
    const token = await app.loginToken(await app.createUser());
    await tab.goto(`${app.target.url}/apps/${app.id}/pages/account#token=${token}`);
    await click(tab, 'Continue');
    await click(tab, 'Sign out');
    await sees(tab, 'You are signed out');
    expect((await page.evaluate('keyloom.refresh()')).claims.sub).toBe(ownUser);
    expect(await page.evaluate('changes')).toBe(0);
    expect((await ok(app.manage('GET', `users/${ownUser}/sessions`))).sessions).toHaveLength(1);
  });

  test("not even the app's own site can frame a page", async () => {
    const { app, page } = await site.open();
    await app.configure('pages', {});
    const complaints = [];
    page.on('console', (line) => complaints.push(line.text()));
    await page.evaluate(
      (src) => document.body.append(Object.assign(document.createElement('iframe'), { src })),
      `${app.target.url}/apps/${app.id}/pages/account`,
    );
    await eventually(() => expect(complaints.join()).toContain("frame-ancestors 'none'"));
  });
});
