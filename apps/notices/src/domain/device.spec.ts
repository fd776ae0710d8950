import { expect, test } from '@jest/globals';
import { nameDevice } from './device.js';

test.each([
  [
    'Mozilla/5.0 (iPhone; CPU iPhone OS 18_5 like Mac OS X) AppleWebKit/605.1.15 (KHTML, like Gecko) Version/18.5 Mobile/15E148 Safari/604.1',
    'Safari on iOS',
  ],
  ['Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0', 'Firefox on Linux'],
  ['Call 0800 555 at evil.example/1.0 (Linux; Android 14)', 'Android Browser on Android'],
  ['Your bank/1.0 says hello', undefined],
  ['', undefined],
])('%s is named %s', (userAgent, name) => {
  expect(nameDevice(userAgent)).toBe(name);
});
