import { expect, test } from '@jest/globals';
import { mayConnect, problemWithUrl } from './address-rules.js';

test.each([
  ...[
    '0.0.0.0',
    '0.1.2.3',
    '10.1.2.3',
    '100.64.0.1',
    '127.0.0.1',
    '127.255.0.1',
    '169.254.169.254',
  ],
  ...['172.16.0.1', '172.31.255.255', '192.0.0.1', '192.168.1.1', '198.18.0.1', '224.0.0.1'],
  ...[
    '240.0.0.1',
    '255.255.255.255',
    '::',
    '::1',
    'fe80::1',
    'fe80::1%eth0',
    'fc00::1',
    'fd00:ec2::254',
  ],
  ...['fec0::1', 'ff02::1', '::ffff:127.0.0.1', '::ffff:8.8.8.8', '::ffff:0:a00:1', '::7f00:1'],
  ...['64:ff9b::a00:1', '64:ff9b:1::a00:1', '2002:a00:1::', '2001::1', 'not an address'],
])('%s is refused', (ip) => expect(mayConnect(ip, true, [])).toBe(false));

test.each(['8.8.8.8', '172.32.0.1', '2606:4700::1111'])('%s is allowed, over TLS only', (ip) => {
  expect([mayConnect(ip, true, []), mayConnect(ip, false, ['10.0.0.0/8'])]).toEqual([true, false]);
});

test.each([
  ['10.0.0.7', true],
  ['::ffff:10.0.0.7', true],
  ['fd00::1', true],
  ['10.0.1.7', false],
  ['::1', false],
])('with a list, plain HTTP to %s is allowed: %s', (ip, isAllowed) => {
  expect(mayConnect(ip, false, ['10.0.0.0/24', 'fd00::/8'])).toBe(isAllowed);
});

test.each([
  ['http://example.com', /HTTPS/],
  ['ftp://example.com', /https:\/\//],
  ['example.com', /https:\/\//],
  ['https://user:secret@example.com', /credentials/],
  ['https://localhost', /private/],
  ['https://2130706433', /private/],
  ['https://0x7f.1', /private/],
  ['https://[::ffff:7f00:1]', /private/],
])('the URL %s is refused with the reason', (url, reason) => {
  expect(problemWithUrl(url, [])).toMatch(reason);
});

test('a public HTTPS URL passes without being resolved', () => {
  expect(problemWithUrl('https://hooks.invalid/a?b=c', [])).toBeUndefined();
});
