import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { launchChromium } from '#test/browser';
import { describeWith } from '#test/describe-with';
import { invite } from '#test/operators';
import { openConsole } from './console-page.js';
import { startSampleBank } from './sample-bank.js';

const { SCREENSHOTS } = process.env;
const LOOKS = {
  light: { colorScheme: 'light', width: 1360 },
  narrow: { colorScheme: 'dark', width: 375 },
  ...(SCREENSHOTS && { dark: { colorScheme: 'dark', width: 1360 } }),
};

describeWith(
  ['chromium'],
  'in light, dark and narrow, axe finds nothing and nothing overflows',
  () => {
    const cleanup = new AsyncDisposableStack();
    let bank, desk;

    beforeAll(async () => {
      bank = await startSampleBank(cleanup, { signInsPerDay: SCREENSHOTS ? 24 : 2 });
      desk = await openConsole(
        cleanup.adopt(await launchChromium(), (it) => it.close()),
        bank.target,
      );
    }, 600_000);
    afterAll(() => cleanup.disposeAsync());

    async function inspect(name) {
      const { page } = desk;
      for (const [look, { colorScheme, width }] of Object.entries(LOOKS)) {
        await page.emulateMedia({ colorScheme });
        await page.setViewportSize({ width, height: 860 });
        await page.waitForFunction(
          () => globalThis.document.documentElement.scrollWidth <= globalThis.innerWidth,
        );
        await desk.expectAccessible(`${name}, ${look}`);
        const path = `${SCREENSHOTS}/console-${name}-${look}.png`;
        if (SCREENSHOTS) await page.screenshot({ path, fullPage: name === 'overview' });
      }
      await page.setViewportSize({ width: LOOKS.light.width, height: 860 });
      expect(desk.problems.splice(0)).toEqual([]);
    }

    async function open(path, ...texts) {
      await desk.go(path);
      for (const text of texts) await desk.see(text);
      await desk.page.waitForFunction(() => !globalThis.document.querySelector('.loading'));
    }

    test('on the way in', async () => {
      await open('', 'Sign in to the console');
      await inspect('sign-in');
      const link = await invite(bank.target, 'ingrid@example.com', 'admin');
      await desk.page.goto(link);
      await desk.see('Welcome to the console');
      await inspect('enrol');
      await desk.enrol(link);
    });

    test.each([
      ['apps', () => '/apps', 'Example Bank'],
      ['overview', () => '/apps/bank', 'Show the numbers'],
      ['empty', () => '/apps/keyloom-playground', 'No sign-ins in this period'],
      ['users', () => '/apps/bank/users', 'amara.okafor@example.com'],
      ['no-match', () => '/apps/bank/users?q=amara', 'Nobody matches'],
      ['user', () => `/apps/bank/users/${bank.amara.userId}`, 'this passkey was removed on'],
      ['locked-down', () => `/apps/bank/users/${bank.robbed.userId}`, 'with no passkey kept'],
      ['unverified', () => `/apps/bank/users/${bank.newcomerId}`, 'Not verified'],
      ['webhook', () => `/apps/bank/webhooks/${bank.hook.webhook.id}`, 'HTTP 503'],
      ['webhooks', () => '/apps/bank/webhooks', 'Latest delivery'],
      ['settings', () => '/apps/bank/settings', 'Deploy pipeline'],
      ['protection', () => '/apps/bank/settings/protection', 'Guard passkeys of another domain'],
      ['settings-json', () => '/apps/bank/settings/stepup', 'Settings as JSON'],
      ['code-logins', () => '/apps/bank/settings/code_logins', 'Codes by email'],
      ['pages', () => '/apps/bank/settings/pages', 'Accent colour'],
      [
        'quarantine',
        () => `/apps/bank/users/${bank.copiedId}`,
        'notice of a copied passkey delivered',
      ],
      ['audit', () => '/apps/bank/audit', 'Concerning'],
      ['error', () => '/apps/bank/users/usr_nobody', 'There is no such user.'],
    ])('on the page %s', async (name, path, text) => {
      await open(path(), text);
      await inspect(name);
    });

    test('in the dialogs', async () => {
      await open(`/apps/bank/users/${bank.amara.userId}`);
      await desk.button('Remove Work laptop').click();
      await inspect('remove');
      await desk.button('Cancel').click();
      await desk.button('Lock down').click();
      await inspect('lockdown');
      await desk.button('Cancel').click();
      await desk.act('Start a recovery', 'Make a recovery token');
      await inspect('recovery');

      await open('/apps/bank/settings');
      await desk.page.getByLabel('Domain', { exact: true }).fill('example.org');
      await desk.page.getByLabel('Allowed origins').fill('https://example.org');
      await desk.button('Review and save').click();
      await desk.see('rp_id', desk.dialog.getByRole('status'));
      await inspect('review');
    });
  },
);
