import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterAll, expect, test } from '@jest/globals';
import { newId } from '#libs/contracts';
import { fileSource } from './file-source.js';

const folder = mkdtempSync(join(tmpdir(), 'keyloom-saved-'));
afterAll(() => rmSync(folder, { recursive: true }));

const EVENTS = [1, 2, 3].map((streamversion) => {
  const user_id = newId('usr');
  return {
    ...{ specversion: '1.0', id: newId('evt'), type: 'user.suspended', appid: 'bank' },
    ...{ subject: `user/${user_id}`, time: '2026-01-31T12:00:00.000Z', streamversion },
    data: { user_id },
  };
});
const IDS = EVENTS.map(({ id }) => id);
const lines = (toLine = (event) => JSON.stringify(event)) => `${EVENTS.map(toLine).join('\n')}\n`;
const PLAIN = lines();
const asWebhook = ({ id, type, appid, time, streamversion, data }) =>
  JSON.stringify({
    app_id: appid,
    events: [{ id, type, created_at: time, payload: { ...data, stream_version: streamversion } }],
  });

async function read(content) {
  const file = join(folder, newId('req'));
  writeFileSync(file, content);
  const { events, gaps } = fileSource(file);
  return { ids: (await Array.fromAsync(events)).map(({ id }) => id), gaps };
}

test.each([
  ['one record on each line', PLAIN],
  ['no line break at the end', PLAIN.trim()],
  ['a byte-order mark and CRLF', `\ufeff${PLAIN.replaceAll('\n', '\r\n')}`],
  ["PowerShell's UTF-16", Buffer.from(`\ufeff${PLAIN.replaceAll('\n', '\r\n')}`, 'utf16le')],
  ['big-endian UTF-16 without a mark', Buffer.from(PLAIN, 'utf16le').swap16()],
  ['gzip', gzipSync(PLAIN)],
  ['indented objects, as from jq', lines((event) => JSON.stringify(event, null, 2))],
  ['an indented array', JSON.stringify(EVENTS, null, 2)],
  ['an array on one line', JSON.stringify(EVENTS)],
  [
    "Kafka's console consumer with times and keys",
    `${lines((event) => `CreateTime:1\t${event.data.user_id}\t${JSON.stringify(event)}`)}Processed a total of 3 messages\n`,
  ],
  ["kcat's progress among the records", `% Reached end of topic a [0] at offset 0\n${PLAIN}`],
  ['webhook bodies that were joined without line breaks', EVENTS.map(asWebhook).join('')],
  [
    'a personal value in a code page',
    Buffer.from(
      lines((event) => asWebhook({ ...event, data: { ...event.data, name: 'Zoë' } })),
      'latin1',
    ),
  ],
])('a file with %s is read whole', async (_name, content) => {
  expect(await read(content)).toEqual({ ids: IDS, gaps: [] });
});

test.each([
  [
    'lines that are cut short',
    PLAIN.slice(0, -20),
    /^Line 3 cannot be read: .* ends before it is closed/,
  ],
  [
    'an array that is cut short',
    JSON.stringify(EVENTS, null, 2).slice(0, -20),
    /cannot be read to its end: .* closed/,
  ],
  ['a line that is no event', `${PLAIN.split('\n', 2).join('\n')}\n{"a":1}`, /^Line 3 .* event/],
])(
  'a file with %s gives the events before the damage, and names it',
  async (_name, content, gap) => {
    expect(await read(content)).toEqual({
      ids: IDS.slice(0, 2),
      gaps: [expect.stringMatching(gap)],
    });
  },
);

test.each([
  ['an empty file', '', /holds no events/],
  ['a table', 'id,type\nevt_1,user.deleted\n', /holds no events/],
  ['an export of users', '{"user_id":"a"}\n', /holds no events/],
  ['a broken gzip', gzipSync(PLAIN).subarray(0, 12), /cannot be unzipped/],
])('%s is refused', async (_name, content, message) => {
  await expect(read(content)).rejects.toThrow(message);
});
