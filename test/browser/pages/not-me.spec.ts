import { expect, test } from '@jest/globals';
import { describeWith } from '#test/describe-with';
import { ok } from '#test/http';
import { WRITE } from '#test/test-app';
import { click, expectFocus, press, sees } from '../sdk/element-page.js';
import { expectPresentable, loseAnswer, seesHeading, usePages } from './served-page.js';

const BUTTON = 'This was not me: lock my account';

describeWith(['chromium'], 'the "not me" page', () => {
  const open = usePages();

  /** Opens the link of the notice of a thief's first passkey. */
  async function afterTheft({ nickname, owner, ...options } = {}) {
    const site = await open(options);
    const thief = await site.enrol('ada', owner, undefined, { nickname });
    const { url } = await site.inbox.notice({ notice: 'passkey_added' });
    await site.page.goto(url);
    const isLockedDown = async () =>
      (await ok(site.app.manage('GET', `users/${thief.userId}`))).user.recovery_required;
    return { ...site, thief, url, isLockedDown };
  }

  test('the page shows what happened, and only its button throws the thief out', async () => {
    const nickname = '<a href="https://evil.example">Call us</a>';
    const { page, thief, isLockedDown } = await afterTheft({ nickname });
    await seesHeading(page, 'A passkey was added to your account');
    await sees(page, 'Passkeys that this removes: 1.');
    const facts = await page.getByRole('definition').allTextContents();
    expect(facts[0]).toMatch(/^\w+ \d+, \d{4} at \d+:\d\d\s[AP]M GMT\+[12]$/);
    expect(facts[1]).toMatch(/Safari.*iOS|iPhone/);
    expect(facts.at(-1)).toContain('Call us');
    expect(await page.getByRole('main').getByRole('link').count()).toBe(0);
    expect(await page.getByRole('button').count()).toBe(1);
    await expectPresentable(page, 'not-me');
    expect(await isLockedDown()).toBe(false);

    await press(page, BUTTON);
    await expectFocus(page.getByRole('heading', { name: 'Your account is locked' }));
    await sees(page, 'Every session was signed out. Passkeys removed: 1.');
    await sees(page, 'Change your password');
    await sees(page, 'send you a link for a new passkey');
    await expectPresentable(page, 'not-me-done');
    expect(await isLockedDown()).toBe(true);
    expect(await thief.session.tryRefresh()).toBeRefused(401, 'unauthorized');

    await page.reload();
    await seesHeading(page, 'This link has already been used');
    await expectPresentable(page, 'not-me-used');
  });

  test('it counts the passkeys as they are at the press, and says that one is left', async () => {
    const { page, inbox, thief: owner, addPasskey } = await afterTheft();
    await owner.session.stepUp(WRITE, owner.key);
    const second = await addPasskey(owner.session);
    await page.goto((await inbox.notice({ notice: 'passkey_added' }, 2)).url);
    await sees(page, 'Passkeys that this removes: 1.');
    await owner.session.stepUp(WRITE, second);
    await addPasskey(owner.session);
    await click(page, BUTTON);
    await sees(page, 'Passkeys removed: 2.');
    await sees(page, 'Passkeys left on your account: 1.');
  });

  test('a request that is lost claims nothing, and an answer that is lost is asked for', async () => {
    const { page, isLockedDown } = await afterTheft();
    await page.route('**/notices/dispute', (route) => route.abort(), { times: 1 });
    await click(page, BUTTON);
    await sees(page, 'may not be locked yet');
    await expectPresentable(page, 'not-me-unsure');
    expect(await isLockedDown()).toBe(false);

    await loseAnswer(page, '**/notices/dispute');
    await click(page, BUTTON);
    await sees(page, 'Passkeys removed: 1.');
    expect(await isLockedDown()).toBe(true);
  });

  test("a link that a desk's recovery has voided says so, in the owner's language", async () => {
    const { app, page, thief, isLockedDown } = await afterTheft({ owner: { locale: 'de-CH' } });
    await seesHeading(page, 'Ihrem Konto wurde ein Passkey hinzugefügt');
    await expectPresentable(page, 'not-me-de');
    await app.loginToken(thief.userId, { recovery: true });
    await click(page, 'Das war ich nicht: Konto sperren');
    await seesHeading(page, 'Dieser Link gilt nicht mehr');
    expect(await isLockedDown()).toBe(false);
  });

  test("a team's right-to-left language is mirrored, and English fills its gaps", async () => {
    const { app, page } = await afterTheft({ owner: { locale: 'ar-EG' }, nickname: 'Work (old)' });
    await seesHeading(page, 'A passkey was added');
    const ar = {
      'notice.passkey_added': 'تمت إضافة مفتاح مرور إلى حسابك',
      'notMe.when': 'الوقت',
      'notMe.passkey': 'مفتاح المرور',
      'notMe.ifYou': 'إذا كنت أنت، فلا داعي لفعل أي شيء.',
      'notMe.dispute': 'لم أكن أنا: اقفل حسابي',
      'page.back': 'العودة إلى {app}',
    };
    await app.configure('texts', { pages: { ar } });
    await page.reload();
    await seesHeading(page, ar['notice.passkey_added']);
    await sees(page, 'If it was not, lock your account.');
    const root = page.locator('html');
    expect([await root.getAttribute('lang'), await root.getAttribute('dir')]).toEqual([
      'ar-EG',
      'rtl',
    ]);
    const leftOf = async (role) => (await page.getByRole(role).first().boundingBox()).x;
    expect(await leftOf('term')).toBeGreaterThan(await leftOf('definition'));
    await expectPresentable(page, 'not-me-ar');
  });
});
