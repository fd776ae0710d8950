import { expect, test } from '@jest/globals';
import { readLines } from './read-lines.js';

const LINES = ['{"name":"Zoë 🔑"}', '', '{"text":"a\u2028b"}'];
const utf16 = (text) => Buffer.from(text, 'utf16le');

async function read(bytes, size) {
  async function* chunks() {
    for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
  }
  return Array.fromAsync(readLines(chunks()));
}

test.each([
  ['LF', Buffer.from(LINES.join('\n'))],
  ['CRLF and a byte-order mark', Buffer.from(`\ufeff${LINES.join('\r\n')}\r\n\x1a`)],
  ['CR', Buffer.from(`${LINES.join('\r')}\r`)],
  ['UTF-16LE', utf16(`\ufeff${LINES.join('\r\n')}`)],
  ['UTF-16LE without a mark', utf16(LINES.join('\r\n'))],
  ['UTF-16BE', utf16(`\ufeff${LINES.join('\n')}`).swap16()],
])('a file with %s gives the same lines, however it is cut into chunks', async (_name, bytes) => {
  for (const size of [1, 3, 1000]) {
    expect(await read(bytes, size)).toEqual([
      { number: 1, text: LINES[0] },
      { number: 3, text: LINES[2] },
    ]);
  }
});

test('an endless line is reported and not kept', async () => {
  const bytes = Buffer.from(`${'x'.repeat(3_000_000)}\n{}`);
  expect(await read(bytes, 65_536)).toEqual([{ number: 1 }, { number: 2, text: '{}' }]);
});
