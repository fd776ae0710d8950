import { afterAll, afterEach, beforeAll, expect } from '@jest/globals';
import axe from 'axe-core';
import { Authenticator } from '#test/authenticator';
import { addAuthenticator, launchChromium } from '#test/browser';
import { ok } from '#test/http';
import { LOGO } from '#test/logo';
import { openNoticeInbox } from '#test/notices';
import { defaultTarget } from '#test/target';
import { TestApp, WRITE } from '#test/test-app';

export const HOME = 'https://bank.example/home';
export const SUPPORT = 'https://bank.example/help';
const PAGES = { accent: '#0b5c4d', logo: LOGO, support_url: SUPPORT, return_urls: [HOME] };
export const IPHONE =
  'Mozilla/5.0 (iPhone; CPU iPhone OS 18_1 like Mac OS X) AppleWebKit/605.1.15 (KHTML, like Gecko) Version/18.1 Mobile/15E148 Safari/604.1';
const SIZES = { phone: { width: 360, height: 740 }, desktop: { width: 1200, height: 800 } };

/**
 * Gives a suite Chromium, and returns what makes a strict app with pages and notices, and a tab. A test
 * fails if a page throws, breaks its Content-Security-Policy or asks another origin for anything.
 */
export function usePages() {
  let browser;
  const faults = [];
  beforeAll(async () => (browser = await launchChromium()));
  afterEach(async () => {
    await Promise.all(browser.contexts().map((context) => context.close()));
    expect(faults.splice(0)).toEqual([]);
  });
  afterAll(() => browser.close());

  return async ({ pages, passkey, entries, locale = 'en-US', name = 'Harbour Bank' } = {}) => {
    const app = await TestApp.create({
      name,
      level: 'strict',
      // The pages' own origin is not listed.
      passkey: { rp_id: 'localhost', allowed_origins: ['http://localhost:1'], ...passkey },
      entries,
    });
    const inbox = await openNoticeInbox(app, { pages: { ...PAGES, ...pages } });
    const origin = pages?.url ?? defaultTarget().url;
    const context = await browser.newContext({ locale, timezoneId: 'Europe/Berlin' });
    context.on('weberror', (fault) => faults.push(fault.error().message));
    context.on(
      'console',
      (line) => /Content Security|Trusted/.test(line.text()) && faults.push(line.text()),
    );
    await context.route(
      (url) => url.hostname !== 'localhost',
      (route) => (faults.push(route.request().url()), route.abort()),
    );
    const page = await context.newPage();
    const urlOf = (path) => `${origin}/apps/${app.id}/pages/${path}`;

    /** A user as the application's login hands them over, with the token for it. */
    const handOver = async (who, more, via = app) => {
      const user = { external_id: who, email: `${who}@example.com`, email_verified: true, ...more };
      const { challenge_token, user_id } = await ok(via.manage('POST', 'hand_overs', user));
      return { token: challenge_token, userId: user_id };
    };
    /** Adds a passkey from elsewhere, as a password login may for a user who has none. */
    const addPasskey = async (session, options, body) => {
      const key = new Authenticator(options);
      key.options.origin = 'http://localhost:1';
      await ok(session.register(key, undefined, body));
      return key;
    };
    /** A user with a passkey that this browser does not have. */
    const enrol = async (who, more, options, body) => {
      const { userId, token } = await handOver(who, { granted_scopes: [WRITE], ...more });
      const session = await app.finalize(token, { 'user-agent': IPHONE });
      return { userId, session, key: await addPasskey(session, options, body) };
    };
    const authenticator = await addAuthenticator(page);
    return { app, inbox, context, page, authenticator, urlOf, handOver, addPasskey, enrol };
  };
}

export const seesHeading = (page, name) => page.getByRole('heading', { name, level: 1 }).waitFor();

/** Runs axe in light on a desktop and in dark on a phone, where nothing may stick out. */
export async function expectPresentable(page, name) {
  const { SCREENSHOTS } = process.env;
  await page.evaluate(axe.source);
  for (const [size, viewport] of Object.entries(SIZES)) {
    await page.setViewportSize(viewport);
    for (const colorScheme of SCREENSHOTS
      ? ['dark', 'light']
      : [size === 'phone' ? 'dark' : 'light']) {
      await page.emulateMedia({ colorScheme });
      const { violations } = await page.evaluate('axe.run({ preload: false })');
      expect(violations.map(({ id, nodes }) => [id, nodes.map(({ html }) => html)])).toEqual([]);
      expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(viewport.width);
      const path = `${SCREENSHOTS}/pages-${name}-${size}-${colorScheme}.png`;
      if (SCREENSHOTS) await page.screenshot({ path, fullPage: true });
    }
  }
}

/** Lets the next request to `url` reach Keyloom, and loses its answer. */
export function loseAnswer(page, url) {
  const lose = async (route) => {
    await route.fetch();
    await route.abort();
  };
  return page.route(url, lose, { times: 1 });
}
