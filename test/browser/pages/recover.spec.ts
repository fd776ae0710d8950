import { expect, test } from '@jest/globals';
import { describeWith } from '#test/describe-with';
import { ok } from '#test/http';
import { shiftedClock, withReplica } from '#test/target';
import { click, expectFocus, press, sees } from '../sdk/element-page.js';
import { expectPresentable, seesHeading, SUPPORT, usePages } from './served-page.js';

const linkFor = (app, userId) =>
  ok(app.manage('POST', `users/${userId}/login_tokens`, { recovery: true }));
const sessionsOf = async (app, userId) =>
  (await ok(app.manage('GET', `users/${userId}/sessions`))).sessions;

function refuseNextPrompt(page) {
  return page.evaluate(`navigator.credentials.create = () => {
    delete navigator.credentials.create;
    return Promise.reject(new DOMException('Closed', 'NotAllowedError'));
  }; 0`);
}

describeWith(['chromium'], 'the recovery page', () => {
  const open = usePages();

  test("the desk's link ends in a named passkey, after a cancelled prompt and a reload", async () => {
    const { app, page, authenticator, enrol } = await open();
    const { userId } = await enrol('ada');
    await ok(app.manage('POST', `users/${userId}/lockdown`, { remove_passkeys: 'all' }));
    await page.goto((await linkFor(app, userId)).url);
    await seesHeading(page, 'Create a new passkey');
    await expectPresentable(page, 'recover');
    expect(await page.title()).toBe('Account recovery – Harbour Bank');
    expect(await sessionsOf(app, userId)).toEqual([]);

    await refuseNextPrompt(page);
    await press(page, 'Create a passkey');
    await sees(page, 'That was cancelled');
    await expectPresentable(page, 'recover-cancelled');
    await page.reload();
    await press(page, 'Create a passkey');
    await expectFocus(page.getByRole('heading', { name: 'Your new passkey is ready' }));
    await expectPresentable(page, 'recover-done');

    expect(await authenticator.credentials()).toMatchObject([{ userName: 'ada@example.com' }]);
    const { user } = await ok(app.manage('GET', `users/${userId}`));
    expect([user.recovery_required, await sessionsOf(app, userId)]).toEqual([false, []]);
    await page.reload();
    await seesHeading(page, 'This link has already been used');
  });

  test('a dead link says why and where to get help, and a newer one works in the same tab', async () => {
    const { app, page, authenticator, urlOf, handOver } = await open();
    const { userId } = await handOver('ada');
    const brief = await withReplica(app.target, shiftedClock(-600), (earlier) =>
      linkFor(app.via(earlier), userId),
    );
    await page.goto(brief.url);
    await seesHeading(page, 'This link has expired');
    await expectPresentable(page, 'recover-expired');
    expect(await page.getByRole('link', { name: 'Contact support' }).getAttribute('href')).toBe(
      SUPPORT,
    );
    expect(await page.getByRole('button').count()).toBe(0);

    for (const cut of [urlOf('recover'), brief.url.slice(0, -5)]) {
      await page.goto(cut);
      await seesHeading(page, 'This link is not valid');
    }

    const older = await linkFor(app, userId);
    await page.goto(older.url);
    await seesHeading(page, 'Create a new passkey');
    const newer = await linkFor(app, userId);
    await click(page, 'Create a passkey');
    await seesHeading(page, 'This link has been replaced');
    await page.reload();
    await seesHeading(page, 'This link has been replaced');
    await page.goto(newer.url);
    await click(page, 'Create a passkey');
    await seesHeading(page, 'Your new passkey is ready');
    expect(await authenticator.credentials()).toHaveLength(1);
  });

  test("a link that cannot be checked can be tried again, and is then in its owner's language", async () => {
    const { app, page, handOver } = await open({ locale: 'fr-FR' });
    const { userId } = await handOver('ada', { locale: 'ja' });
    await page.route('**/recovery/inspect', (route) => route.abort(), { times: 1 });
    await page.goto((await linkFor(app, userId)).url);
    await seesHeading(page, 'Votre lien n’a pas pu être vérifié');
    await expectPresentable(page, 'recover-unchecked-fr');
    await press(page, 'Réessayer');
    await expectFocus(page.getByRole('heading', { name: '新しいパスキーの作成' }));
    expect(await page.getAttribute('html', 'lang')).toBe('ja');
    expect(await page.getByRole('alert').textContent()).toBe('');
    await expectPresentable(page, 'recover-ja');
  });
});
