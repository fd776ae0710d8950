const MAX_LINE_CHARACTERS = 1024 * 1024;
const SNIFF_BYTES = 4;

export interface Line {
  number: number;
  /** Absent where the line is too long to have been kept. */
  text?: string;
}

/** By the byte-order mark, or by where the zero bytes of a leading ASCII character fall. */
function encodingOf([first, second]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  return (first === 0xfe && second === 0xff) || first === 0 ? 'utf-16be' : 'utf-8';
}

async function* decode(input: AsyncIterable<Buffer>): AsyncGenerator<string> {
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  let start = Buffer.alloc(0);
  for await (const chunk of input) {
    if (decoder) yield decoder.decode(chunk, { stream: true });
    else if ((start = Buffer.concat([start, chunk])).length >= SNIFF_BYTES) {
      decoder = new TextDecoder(encodingOf(start));
      yield decoder.decode(start, { stream: true });
    }
  }
  yield `${decoder ? decoder.decode() : start.toString()}\n`;
}

/**
 * The lines that are not blank, of UTF-8 or UTF-16 with any line ending. Not `readline`, which
 * also breaks at U+2028, and that may stand inside a JSON string.
 */
export async function* readLines(input: AsyncIterable<Buffer>): AsyncGenerator<Line> {
  let [number, pending, isTooLong, endedInReturn] = [0, '', false, false];
  for await (const decoded of decode(input)) {
    if (decoded === '') continue;
    const parts = (endedInReturn ? decoded.replace(/^\n/, '') : decoded).split(/\r\n|\r|\n/);
    endedInReturn = decoded.endsWith('\r');
    for (const [index, part] of parts.entries()) {
      isTooLong ||= pending.length + part.length > MAX_LINE_CHARACTERS;
      pending = isTooLong ? '' : pending + part;
      if (index === parts.length - 1) break;
      number++;
      // Old Windows tools end a file with Ctrl-Z.
      const text = pending.replaceAll('\x1a', '').trim();
      if (isTooLong) yield { number };
      else if (text) yield { number, text };
      [pending, isTooLong] = ['', false];
    }
  }
}
