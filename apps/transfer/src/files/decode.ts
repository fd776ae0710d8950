import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { getBOMEncoding } from '@exodus/bytes/encoding-lite.js';
import Encoding from 'encoding-japanese';
import { messageOf } from '#libs/telemetry';
import { BadFile } from './faults.js';
import { hasLength, peek } from './peek.js';

const SIGNATURE_BYTES = 4;
const GZIP = /^1f8b/;
const SPREADSHEET = /^(504b0304|d0cf11e0)/;

async function* gunzip(bytes: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  try {
    // A failure of either stream surfaces in the iteration, so the callback has nothing to do.
    yield* pipeline(bytes, createGunzip(), () => undefined);
  } catch (error) {
    throw new BadFile(`it cannot be unzipped: ${messageOf(error)}`);
  }
}

/**
 * A file's text, with every line ending as LF. `encoding` serves a file that does not show its
 * own: a code page cannot be told from the bytes. What does not decode becomes U+FFFD.
 */
export async function* decode(
  input: AsyncIterable<Buffer>,
  encoding = 'utf-8',
  isUnzipped = false,
): AsyncGenerator<string, void> {
  const { head, all: bytes } = await peek(input, hasLength(SIGNATURE_BYTES));
  const start = Buffer.concat(head).subarray(0, SIGNATURE_BYTES);
  const signature = start.toString('hex');
  if (GZIP.test(signature) && !isUnzipped) return yield* decode(gunzip(bytes), encoding, true);
  if (SPREADSHEET.test(signature))
    throw new BadFile('it is a workbook or an archive; save it as CSV');
  // The Encoding Standard knows only byte-order marks, and UTF-16 may come without one.
  const wide = Encoding.detect(start, ['UTF32', 'UTF16BE', 'UTF16LE']);
  if (wide === 'UTF32') throw new BadFile('it is UTF-32; save it as UTF-8');

  const decoder = new TextDecoder(
    getBOMEncoding(start) ?? (wide ? wide.replace('16', '-16') : encoding),
  );
  let endedInReturn = false;
  for await (const chunk of bytes) {
    const text = decoder.decode(chunk, { stream: true });
    if (text === '') continue;
    // Old Windows tools end a file with Ctrl-Z.
    yield (endedInReturn ? text.replace(/^\n/, '') : text)
      .replace(/\r\n?/g, '\n')
      .replaceAll('\x1a', '');
    endedInReturn = text.endsWith('\r');
  }
  yield `${decoder.decode()}\n`;
}
