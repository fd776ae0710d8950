import { expect, test } from '@jest/globals';
import { launchChromium } from '#test/browser';
import { describeWith } from '#test/describe-with';
import { defaultTarget } from '#test/target';

describeWith(['chromium'], 'the reference page', () => {
  test('shows the routes, and loads nothing from elsewhere', async () => {
    const browser = await launchChromium();
    try {
      const page = await browser.newPage();
      const origins = new Set();
      page.on('request', (request) => origins.add(new URL(request.url()).origin));
      await page.goto(`${defaultTarget().url}/docs`);
      await page.getByText('Begin a passkey sign-in').waitFor();
      expect([...origins]).toEqual([defaultTarget().url]);
    } finally {
      await browser.close();
    }
  });
});
