import { randomUUID } from 'node:crypto';
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, expect } from '@jest/globals';
import { answersOk, TetheredProcess } from '#libs/local';
import { addAuthenticator, launchChromium } from './browser.js';
import { cleanEnvironment } from './build-image.js';
import { ok } from './http.js';
import { createDatabase, freePort, launch, newFolder, newSecrets, runKeyloom } from './launch.js';
import { startMailpit } from './mailpit.js';
import { movableClock } from './movable-clock.js';
import { installPackedSdk, shell } from './packed-sdk.js';
import { TestApp } from './test-app.js';
import { eventually } from './waiting.js';

export const PASSWORD = 'correct horse';

/** Runs a guide's own command for the backend's key. */
export async function makeBackendKey({ url, key }, guide = 'docs/start/setup.md') {
  const [command] = /^export KEYLOOM_KEY=[^]*?\)$(?=\ncd )/m.exec(readFileSync(guide, 'utf8'));
  const here = command
    .replace('http://localhost:3000', url)
    .replace('cat .keyloom/management-api-key', `echo ${key}`);
  return (await shell(`${here}; printf %s "$KEYLOOM_KEY"`)).stdout;
}

/** The ways in which the suites work one tab of the shop. */
function tabOf(page, url) {
  const press = (name) => page.getByRole('button', { name, exact: true }).click();
  const sees = (text) => page.getByText(text).filter({ visible: true }).first().waitFor();
  const tab = {
    ...{ page, press, sees, dialog: page.getByRole('dialog') },
    snap: (name) =>
      process.env.SCREENSHOTS &&
      page.screenshot({ path: `${process.env.SCREENSHOTS}/shop-${name}.png`, fullPage: true }),
    async tryLogIn(email, password = PASSWORD) {
      await page.getByLabel('Email', { exact: true }).fill(email);
      await page.getByLabel('Password', { exact: true }).fill(password);
      await press('Log in or sign up');
    },
    logIn: (email, password) =>
      tab.tryLogIn(email, password).then(() => sees(`Logged in as ${email}`)),
    change: (fields) => tab.tryChange(fields).then(() => sees('Your account was changed')),
    async tryChange({ email, password }) {
      await page.getByText('Change your email or password').click();
      if (email) await page.getByLabel('New email').fill(email);
      if (password) await page.getByLabel('New password').fill(password);
      await page.getByLabel('Current password').fill(PASSWORD);
      await press('Save');
    },
    async tryAccountPage(password = PASSWORD) {
      await page.goto(url);
      await page.getByText('See your devices').click();
      await page.getByLabel('Your password', { exact: true }).fill(password);
      await press('Open security settings');
    },
    openAccountPage: () => tab.tryAccountPage().then(() => press('Continue')),
    goBack: () => page.getByRole('link', { name: /^Back to .?Coffee shop/ }).click(),
    async tryConfirm(link, password = PASSWORD) {
      await page.goto(link);
      await page.getByLabel('to confirm your address').fill(password);
      await press('Confirm my address');
    },
    seesLoginForm: () => page.getByRole('button', { name: 'Log in or sign up' }).waitFor(),
    enrol: () => press('Add a passkey').then(() => sees('The passkey was added.')),
    pay: () => press('Pay').then(() => press('Approve')),
    /** What the shop says to this browser's cookie, past the page. */
    async me() {
      const response = await page.request.get(`${url}/me`);
      return response.ok() ? response.json() : response.status();
    },
    payments: async () => (await tab.me()).payments,
  };
  return tab;
}

/** Gives a suite Chromium, and the shop as the guide sets it up, on a Keyloom of its own with default limits. */
export function useShop() {
  const shop = {};
  const folder = newFolder();
  let env, keyloom, server;

  /** Applies the settings and starts the shop, with the guide's lines for a mail server if there is one. */
  async function restart(mail = {}) {
    await server?.stop();
    const { target } = keyloom;
    const files = mail.SMTP_URL ? ['keyloom.yaml', 'keyloom-mail.yaml'] : ['keyloom.yaml'];
    const applied = await runKeyloom(
      ['apply', '-', '--url', target.url],
      { MANAGEMENT_API_KEY: target.key, SHOP_URL: shop.url, ...mail },
      files.map((file) => readFileSync(join(folder, file), 'utf8')).join(''),
    );
    expect(applied).toMatchObject({ status: 0 });
    const own = { PORT: new URL(shop.url).port, KEYLOOM_KEY: await makeBackendKey(target) };
    server = new TetheredProcess({
      command: ['node', 'server.js'],
      cwd: folder,
      env: { ...cleanEnvironment(), ...own, KEYLOOM_URL: target.url, ...mail },
      stopSignal: 'TERM',
    });
    await eventually(async () => expect(await answersOk(shop.url)).toBe(true));
  }

  /** Gives the tests of a `describe` the shop with Mailpit, as `shop.mail`, and the shortest wait. */
  shop.useMail = () => {
    beforeAll(async () => {
      shop.mail = await startMailpit();
      await restart({ SMTP_URL: shop.mail.smtpUrl, RECOVERY_WAIT: '60' });
    }, 120_000);
    afterAll(() => shop.mail?.stop());
  };

  beforeAll(async () => {
    cpSync('examples/shop', folder, {
      recursive: true,
      filter: (path) => !/node_modules|package-lock|\.tgz/.test(path),
    });
    shop.clock = movableClock();
    env = { ...newSecrets(), ...shop.clock.env, DATABASE_URL: await createDatabase() };
    [keyloom] = await Promise.all([launch(['start'], env), installPackedSdk(folder)]);
    shop.app = new TestApp(keyloom.target, 'shop');
    shop.url = `http://localhost:${await freePort()}`;

    await restart();
    shop.browser = await launchChromium();
  }, 600_000);
  afterEach(() => Promise.all(shop.browser.contexts().map((context) => context.close())));
  afterAll(() => Promise.all([server?.stop(), keyloom?.stop(), shop.browser?.close()]));

  shop.whileKeyloomIsDown = async (work) => {
    await keyloom.stop();
    await work().finally(async () => (keyloom = await launch(['start'], keyloom.target.env)));
  };

  /**
   * A new browser at the shop. Its autofill is off, since the virtual authenticator would pick a
   * passkey from it by itself.
   */
  shop.open = async ({ autofill = false } = {}) => {
    const context = await shop.browser.newContext({ viewport: { width: 640, height: 620 } });
    context.setDefaultTimeout(60_000);
    if (!autofill)
      await context.addInitScript(
        'PublicKeyCredential.isConditionalMediationAvailable = async () => false',
      );
    const openTab = async () => {
      const page = await context.newPage();
      const authenticator = await addAuthenticator(page);
      await page.goto(shop.url);
      return { ...tabOf(page, shop.url), authenticator, context, openTab };
    };
    return openTab();
  };

  /** A new browser in which a customer, by default a new one, has logged in by password. */
  shop.visit = async ({ email = `${randomUUID().slice(0, 8)}@example.com`, ...options } = {}) => {
    const tab = await shop.open(options);
    await tab.logIn(email);
    const [{ id: userId }] = (await ok(shop.app.manage('GET', `users?search=${email}`))).users;
    const manage = (method, path, body) =>
      ok(shop.app.manage(method, `users/${userId}${path}`, body));
    return { ...tab, email, userId, manage };
  };

  /** The same, with a passkey that has signed them in. */
  shop.visitWithPasskey = async () => {
    const customer = await shop.visit();
    await customer.enrol();
    await customer.press('Log out');
    await customer.press('Sign in with a passkey');
    await customer.sees(`Logged in as ${customer.email}`);
    const [{ credential_id }] = (await customer.manage('GET', '/passkeys')).credentials;
    return { ...customer, passkeyId: credential_id };
  };
  return shop;
}
