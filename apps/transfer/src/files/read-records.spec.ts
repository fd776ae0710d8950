import { gzipSync } from 'node:zlib';
import { expect, test } from '@jest/globals';
import * as fc from 'fast-check';
import { readRecords } from './read-records.js';
import { exactText } from './values.js';

const COLUMNS = new Set(['id', 'name']);
const NAME = 'Zoë, "🔑"\u2028\\ }]';
const USERS = [
  { id: '007', name: NAME },
  { id: '8', name: 'two\nlines' },
];
const LINES = USERS.map((user) => JSON.stringify(user));
const PRETTY = JSON.stringify(USERS, null, 2);
const quoted = (text) => `"${text.replaceAll('"', '""')}"`;
const rows = (separator) => USERS.map(({ id, name }) => `${id}${separator}${quoted(name)}`);
const table = (separator, header = `id${separator}name`) => [header, ...rows(separator)].join('\n');
const utf16 = (text) => Buffer.from(text, 'utf16le');

async function* chunksOf(content, size) {
  const bytes = Buffer.from(content);
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}

async function read(content, { size = 65_536, encoding } = {}) {
  const records = await Array.fromAsync(readRecords(chunksOf(content, size), COLUMNS, encoding));
  return records.map(({ line, problem, fields }) =>
    problem
      ? `${line}: ${problem}`
      : { id: fields.optional('id', exactText), name: fields.raw('name') },
  );
}

test.each([
  ['JSON Lines', LINES.join('\n\n')],
  ['CRLF, a byte-order mark and Ctrl-Z', `\ufeff${LINES.join('\r\n')}\r\n\x1a`],
  ['CR', `${LINES.join('\r')}\r`],
  ['UTF-16LE', utf16(`\ufeff${LINES.join('\r\n')}`)],
  ['UTF-16LE without a mark', utf16(LINES.join('\r\n'))],
  ['UTF-16BE', utf16(`\ufeff${LINES.join('\n')}`).swap16()],
  ['gzip', gzipSync(LINES.join('\n'))],
  ['an array on one line', JSON.stringify(USERS)],
  ['a pretty array in a code fence', `\`\`\`json\n${PRETTY}\n\`\`\`\n`],
  ['pretty objects', USERS.map((user) => JSON.stringify(user, null, '\t')).join('\n')],
  ['pages one after another', LINES.map((line) => `[${line}]`).join('')],
  ['lines that were cut out of an array', `// Users\n${LINES.join(',\n')},`],
  ['lines that were put in brackets', `[\n${LINES.join('\n')},\n]`],
  ['a wrapped list with remarks', `{\n"realm": "a", // Users\n"users": ${PRETTY},\n}`],
  ['a wrapped list', `{"roles": [{"users": [{}]}],\n"users": ${PRETTY}, "keys": [{"id": "1"}]}`],
  ['commas', table(',')],
  ['semicolons, and a line that says so', `sep=;\n${table(';')}`],
  ['tabs in UTF-16', utf16(`\ufeff${table('\t')}`)],
  ['bars, as psql prints them', `${table(' | ', ' id | name\n----+-----')}\n(2 rows)`],
  ['a title and blank rows', `Users, by id\n\n${table(',', 'id,name\n,\n  ')}\n,,\n`],
  ['other spellings of the header', table(', ', ' ID ,"Name" ,')],
])('%s gives the same records, however it is cut into chunks', async (_name, content) => {
  for (const size of [1, 3, 1000]) expect(await read(content, { size })).toEqual(USERS);
});

test('any JSON is cut into the records that it was made of', async () => {
  const users = fc.array(fc.record({ id: fc.constant('1'), name: fc.array(fc.jsonValue()) }));
  await fc.assert(
    fc.asyncProperty(
      users,
      fc.nat(2),
      fc.integer({ min: 1, max: 50 }),
      async (all, indent, size) => {
        const text = JSON.stringify({ users: all }, null, indent).replace(/\d{16,}|e\+\d+/g, '1');
        expect(await read(text, { size })).toEqual(JSON.parse(text).users);
      },
    ),
  );
});

test('a long numeric id keeps every digit', async () => {
  expect(await read('{"id": 9007199254740993}\n{"id": 42}')).toEqual([
    { id: '9007199254740993' },
    { id: '42' },
  ]);
});

test('a code page is refused by line and column, and read once it is named', async () => {
  const bytes = Buffer.from('id,name\n1,Zoë', 'latin1');
  expect(await read(bytes)).toEqual([expect.stringMatching(/^2: column name is not UTF-8/)]);
  expect(await read(bytes, { encoding: 'windows-1252' })).toEqual([{ id: '1', name: 'Zoë' }]);
});

test('a broken line of JSON Lines costs no other, and is not quoted', async () => {
  const lines = ['{"id": "secret', '{"id": "1", "name": [', 'secret', '{"id" "secret"}', LINES[0]];
  expect(await read(lines.join('\n'))).toEqual([
    '1: it is not a JSON object: the line ends before it is closed',
    '2: it is not a JSON object: the line ends before it is closed',
    '3: it is not a JSON object',
    '4: it is not a JSON object: its syntax is wrong at column 7',
    USERS[0],
  ]);
});

test('in an array, wrong syntax costs one record, and an object inside it is no user', async () => {
  const broken = [
    '{"id": "1",}',
    '{"id": NaN}',
    '{"id" "1", "name": {"id": "2"}}',
    '{"id": "\\x"}',
  ];
  expect(await read(`[\n${broken.join(',\n')},\n${LINES[0]}]`)).toEqual([
    ...broken.map((_text, n) => expect.stringMatching(`^${n + 2}: .*its syntax is wrong`)),
    USERS[0],
  ]);
});

test('a row that does not fit its header is refused, and a stray quote joins no two users', async () => {
  const text = 'id,name,key\n1,a,b,c\n2,a\n3,"Bob,key3\n4,"Al",key4\n5,["usb"],';
  expect(await read(text)).toEqual([
    expect.stringMatching(/^2: it has 4 columns and the header has 3/),
    expect.stringMatching(/^3: it has 2 columns and the header has 3/),
    '4: column name has a stray quote, so lines 4 to 5 are left out',
    { id: '5', name: '["usb"]' },
  ]);
});

const HUGE = 'x'.repeat(3_000_000);

test.each([
  ['JSON Lines', `\n{"id": "${HUGE}"}\n{"id": "1"}`],
  ['an array', `[\n{"id": "${HUGE}"},\n{"id": "1"}]`],
  ['a wrapped list', `{\n"roles": "${HUGE}", "users": [{"id": "${HUGE}"}, {"id": "1"}]}`],
  ['a table', `id,name\n0,${HUGE}\n1,`],
])('a record over 1 MiB in %s is refused, and the next is read', async (_name, content) => {
  expect(await read(content)).toEqual(['2: it is longer than 1 MiB', { id: '1' }]);
});

test('an endless quoted value is given up without reading the rest of the file', async () => {
  let bytesRead = 0;
  async function* endless() {
    yield Buffer.from('id,name\n1,"');
    for (; bytesRead < 1e8; bytesRead += 1000) yield Buffer.from(`${'x'.repeat(999)}\n`);
  }
  await expect(Array.fromAsync(readRecords(endless(), COLUMNS))).rejects.toThrow(
    'a quote that opens on line 2 is not closed',
  );
  expect(bytesRead).toBeLessThan(2e6);
});

test.each([
  [PRETTY.slice(0, -2), 'it ends before its list is closed'],
  [PRETTY.slice(0, -5), 'it ends before the object on line 6 is closed'],
  [gzipSync(PRETTY).subarray(0, 30), 'it cannot be unzipped'],
  ['PK\x03\x04', 'it is a workbook or an archive'],
  ['a,b\n1,2', 'neither a JSON object nor a header row'],
])('a file that is cut short or of another kind says so (%#)', async (content, message) => {
  await expect(read(content)).rejects.toThrow(message);
});
