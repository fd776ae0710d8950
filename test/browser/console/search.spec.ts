import { afterAll, afterEach, beforeAll, expect, test } from '@jest/globals';
import { launchChromium } from '#test/browser';
import { describeWith } from '#test/describe-with';
import { ok } from '#test/http';
import { invite, newEmail } from '#test/operators';
import { defaultTarget } from '#test/target';
import { TestApp } from '#test/test-app';
import { openConsole } from './console-page.js';

describeWith(['chromium'], 'the console’s search', () => {
  const target = defaultTarget();
  let browser, app, desk;

  const handOver = (body) => ok(app.manage('POST', 'hand_overs', body));

  async function search(text) {
    await desk.go(`/apps/${app.id}/users`);
    await desk.page.getByRole('searchbox').fill(text);
    await desk.button('Find').click();
  }

  beforeAll(async () => {
    browser = await launchChromium();
    app = await TestApp.create();
    desk = await openConsole(browser, target);
    await desk.enrol(await invite(target, newEmail(), 'read', app));
  });
  afterEach(() => expect(desk.problems.splice(0)).toEqual([]));
  afterAll(() => browser.close());

  test('finds an unverified address with one request, and shows the user by it', async () => {
    const { page, card, see } = desk;
    const address = newEmail('unverified');
    await handOver({ external_id: crypto.randomUUID(), email: address, locale: 'de' });
    await desk.go(`/apps/${app.id}/users`);
    await page.getByRole('link', { name: address, exact: true }).waitFor();

    const searches = [];
    const note = (request) => {
      const { pathname, searchParams } = new URL(request.url());
      if (pathname.endsWith('/users')) searches.push(searchParams.get('search'));
    };
    page.on('request', note);
    await desk.find(`Ada <${address}>`);
    page.off('request', note);
    expect(searches).toEqual([`Ada <${address}>`]);
    expect(await page.getByRole('heading', { level: 1 }).textContent()).toBe(address);
    await see(`${address} Not verified`, card('Details'));
    await see(/^de$/, card('Details'));
  });

  test('lists the users who share an address, a page at a time', async () => {
    const address = newEmail('family');
    const ids = Array.from({ length: 27 }, (_, n) => `member-${n}`);
    for (const external_id of ids) await handOver({ external_id, email: address });
    await search(address);
    const members = desk.card('Matches').getByText(/^member-/);
    await members.nth(24).waitFor();
    expect(await members.count()).toBe(25);

    await desk.button('Show more').click();
    await desk.button('Show more').waitFor({ state: 'detached' });
    expect((await members.allTextContents()).sort()).toEqual(ids.sort());
  });

  test.each([
    ['a long text', 'x'.repeat(513)],
    ['a pasted page', 'é'.repeat(20_000)],
    ['punctuation', '%@+<>&#\\'],
    ['a control character', 'a\u0000b'],
    ['an invisible character', '\u200b'],
    ['a broken id', 'usr_nobody'],
  ])('finds nobody for %s', async (_name, text) => {
    await search(text);
    await desk.see('Nobody matches');
  });
});
