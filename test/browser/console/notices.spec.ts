import { readFileSync } from 'node:fs';
import { afterAll, afterEach, beforeAll, expect, test } from '@jest/globals';
import { Authenticator, ORIGIN } from '#test/authenticator';
import { launchChromium } from '#test/browser';
import { describeWith } from '#test/describe-with';
import { ok } from '#test/http';
import { openNoticeInbox, tokenOf } from '#test/notices';
import { invite, newEmail } from '#test/operators';
import { defaultTarget } from '#test/target';
import { email, TestApp } from '#test/test-app';
import { openConsole } from './console-page.js';

describeWith(['chromium'], 'notices, quarantine and exports at the console', () => {
  const target = defaultTarget();
  const operator = newEmail('ingrid');
  let browser, app, inbox, desk;

  /** A customer with a security key, whose page is open. */
  async function openCustomer(identifiers = [email()]) {
    const userId = await app.createUser({ identifiers, external_id: crypto.randomUUID() });
    const [session, key] = [await app.signIn(userId), new Authenticator({ counts: true })];
    await ok(session.register(key, {}, { nickname: 'Blue key' }));
    await desk.go(`/apps/${app.id}/users/${userId}`);
    return { userId, session, key };
  }
  const seeInTimeline = (text) => desk.see(text, desk.card('Timeline'));

  async function seeInAudit(text) {
    await desk.follow('Who changed this user?');
    await desk.page.getByRole('row', { name: text }).filter({ hasText: operator }).waitFor();
  }

  beforeAll(async () => {
    browser = await launchChromium();
    app = await TestApp.create({ passkey: { on_cloned_passkey: 'quarantine' } });
    const respond = ({ body }) => ({ status: body.to.startsWith('down') ? 503 : 200 });
    inbox = await openNoticeInbox(app, { respond });
    await app.configure('recovery', { wait_seconds: 259_200 });
    desk = await openConsole(browser, target);
    await desk.enrol(await invite(target, operator, 'admin'));
  });
  afterEach(() => expect(desk.problems.splice(0)).toEqual([]));
  afterAll(() => browser.close());

  test('the timeline says which notices arrived, and that the owner answered one', async () => {
    await openCustomer([]);
    await seeInTimeline('Notice of a new passkey not delivered: they had no verified address');

    const own = email();
    await openCustomer([own, email(newEmail('down'))]);
    await seeInTimeline('Email notice of a new passkey delivered');
    await seeInTimeline('Email notice of a new passkey delayed: the server did not take it');
    const token = tokenOf(await inbox.notice({ to: own.value }));
    await ok(app.front('POST', 'notices/dispute', { token }));
    await seeInTimeline('Account locked down by “not me” in a notice');
    await seeInTimeline('Email notice of the lockdown delivered');
  });

  test("the timeline follows a user's own recovery, and the desk's has a whole link", async () => {
    const { session, key } = await openCustomer();
    await ok(session.call('POST', 'me/recovery'));
    await seeInTimeline('Asked for a recovery of their own, with a wait of 3 days');
    await app.signInWithPasskey(key);
    await seeInTimeline('Their own recovery was cancelled, because a passkey was used');

    await desk.act('Start a recovery', 'Make a recovery token');
    const link = await desk.page.getByRole('textbox', { name: 'Recovery link' }).inputValue();
    const [page, token] = link.split('#');
    expect(page).toBe(`${ORIGIN}/apps/${app.id}/pages/recover`);
    expect(await desk.page.getByLabel('Your app’s recovery page').count()).toBe(0);
    expect((await app.finalize(token)).userId).toBe(session.userId);
    await desk.button('Done').click();
  });

  test('a passkey in quarantine is marked, and works again once it is released', async () => {
    const { key } = await openCustomer();
    await app.signInWithPasskey(key);
    await app.signInWithPasskey(key);
    await app.tryPasskey(key, { signCount: 1 });
    await desk.see('In quarantine', desk.card('Passkeys'));
    await seeInTimeline('A passkey seems to have been copied, and was put in quarantine');
    await seeInTimeline('A session ended because its passkey was put in quarantine');

    await desk.act('Release Blue key', 'Release the passkey');
    await seeInTimeline('Passkey released from quarantine');
    await desk.card('Passkeys').getByText('In quarantine').waitFor({ state: 'detached' });
    await app.signInWithPasskey(key);
    await seeInAudit('Released a passkey');
  });

  test("an admin downloads a person's data, and the audit trail says who did", async () => {
    const { userId } = await openCustomer();
    const downloading = desk.page.waitForEvent('download');
    await desk.act('Export', 'Download their data');
    const exported = JSON.parse(readFileSync(await (await downloading).path(), 'utf8'));
    expect(exported).toMatchObject({ user: { id: userId }, passkeys: [{ nickname: 'Blue key' }] });
    expect(exported.management_actions.at(-1)).toMatchObject({ caused_by: 'operator' });
    await seeInAudit('Exported a user’s data');
  });

  test.each([
    ['notices', { 'Notices to send': 'locked_down' }, { send: ['locked_down'] }],
    ['recovery', { Wait: '86400' }, { wait_seconds: 86_400 }],
  ])('an admin sets up %s', async (section, typed, config) => {
    const fresh = await TestApp.create();
    await desk.go(`/apps/${fresh.id}/settings/${section}`);
    await desk.button('Set up').click();
    for (const [name, value] of Object.entries(typed))
      await desk.page.locator('form').getByLabel(name, { exact: true }).fill(value);
    await desk.act('Review and save', 'Save');
    await desk.see(operator, desk.card('History'));
    expect((await ok(fresh.manage('GET', `config/${section}`))).config).toMatchObject(config);
  });

  test('an admin switches the quarantine on', async () => {
    const fresh = await TestApp.create();
    await desk.go(`/apps/${fresh.id}/settings/passkey`);
    await desk.page.getByLabel('Cloned passkeys').selectOption('quarantine');
    await desk.act('Review and save', 'Save');
    const { config } = await ok(fresh.manage('GET', 'config/passkey'));
    expect(config.on_cloned_passkey).toBe('quarantine');
  });
});
