import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from '@jest/globals';
import { proxySettingsOf } from './proxy-settings.js';
import { readEnvironment } from './read-environment.js';
import { readVariable } from './read-variable.js';
import { SECRET_SETTINGS } from './secret-files.js';

const folder = mkdtempSync(join(tmpdir(), 'keyloom-secrets-'));
const MISSING = join(folder, 'missing');
afterAll(() => rmSync(folder, { recursive: true }));

function fileWith(content: string | Buffer): string {
  const path = join(folder, crypto.randomUUID());
  writeFileSync(path, content);
  return path;
}

test.each(SECRET_SETTINGS)('the file of %s wins over the variable', (name) => {
  const scheme = name.startsWith('DATABASE') ? 'postgres' : 'http';
  const given = { [name]: `${scheme}://old`, [`${name}_FILE`]: fileWith(`${scheme}://new\n`) };
  expect(readEnvironment(given)[name]).toBe(`${scheme}://new`);
});

test.each([
  ['a line break', 'sécret\n'],
  ['CRLF and a blank line', 'sécret\r\n\r\n'],
  ['a byte order mark', '\uFEFFsécret'],
  ['UTF-16', Buffer.from('\uFEFFsécret\r\n', 'utf16le')],
])('a file may be saved with %s', (_how, content) => {
  const given = { MASTER_KEY_FILE: fileWith(content) };
  expect(readEnvironment(given).MASTER_KEY).toBe('sécret');
  expect(readVariable('MASTER_KEY', given)).toBe('sécret');
});

test.each([
  ['Latin-1', Buffer.from('sécret', 'latin1')],
  ['raw bytes', Buffer.from('9f3c81e27ad0b4c5', 'hex')],
])('a file of %s is refused, also for a second key', (_what, content) => {
  expect(() => readEnvironment({ MASTER_KEY_SECONDARY_FILE: fileWith(content) })).toThrow(
    'MASTER_KEY_SECONDARY_FILE names a file that is not text; save it as UTF-8',
  );
});

test('an unusable file is named by its setting, and the variable does not stand in', () => {
  const given = {
    MASTER_KEY: 'stale',
    MASTER_KEY_FILE: MISSING,
    MANAGEMENT_API_KEY_FILE: fileWith(' \n'),
    DATABASE_URL_FILE: folder,
  };
  expect(() => readEnvironment(given)).toThrow(
    new Error(
      'MASTER_KEY_FILE names a file that does not exist; MANAGEMENT_API_KEY_FILE names a file that is empty; ' +
        'DATABASE_URL_FILE names a file that cannot be read (EISDIR)',
    ),
  );
  expect(() => readEnvironment({ DATABASE_URL_FILE: fileWith('hunter2') })).toThrow(
    new Error('DATABASE_URL, read from DATABASE_URL_FILE, must be a postgres:// URL'),
  );
});

test.each(['MASTER_KEY_SECONDARY', 'MANAGEMENT_API_KEY_SECONDARY'] as const)(
  'a missing or empty file of %s means no second key, but an unreadable one is an error',
  (name) => {
    const read = (path: string): string | undefined =>
      readEnvironment({ [name]: 'retired', [`${name}_FILE`]: path })[name];
    expect([read(MISSING), read(fileWith('\n'))]).toEqual([undefined, undefined]);
    expect(() => read(folder)).toThrow(`${name}_FILE names a file that cannot be read`);
  },
);

test('an empty NAME_FILE counts as unset', () => {
  expect(readEnvironment({ MASTER_KEY: 'key', MASTER_KEY_FILE: '' }).MASTER_KEY).toBe('key');
});

test("a proxy's file also wins over the lower-case variable", () => {
  const given = { https_proxy: 'http://old:1', HTTPS_PROXY_FILE: fileWith('http://new:1') };
  expect(proxySettingsOf(readEnvironment(given))?.https?.host).toBe('new:1');
});
