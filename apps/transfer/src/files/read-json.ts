import type { JsonObject } from '#libs/contracts';
import { Fields } from './fields.js';
import { findObjects, NOT_AN_OBJECT } from './find-objects.js';
import { parseJson } from './parse-json.js';
import { NOT_UTF8, type SourceRecord } from './source-record.js';

export type JsonLayout = 'lines' | 'document';

/** Where the first line that opens an object, or an array of them, starts in this text. */
export function findJson(start: string): { offset: number; layout: JsonLayout } | undefined {
  const offset = start.search(/^[^\S\n]*(\{|\[[^\S\n]*([{\]]|$))/m);
  if (offset < 0) return undefined;
  const lines = start.slice(offset).split('\n');
  const [first = '', second = ''] = lines.flatMap((line) => line.trim() || []);
  const isDocument = /^\[|\[$/.test(first) || /^["[\]}]/.test(second);
  return { offset, layout: isDocument ? 'document' : 'lines' };
}

function placeOf(offset: number, text: string, line: number): string {
  const before = text.slice(0, offset).split('\n');
  const column = `column ${(before.at(-1)?.length ?? 0) + 1}`;
  return before.length > 1 ? `line ${line + before.length - 1}, ${column}` : column;
}

function readObject(
  text: string,
  line: number,
): { object: JsonObject; json: string } | { problem: string } {
  const garbled = text.indexOf('\ufffd');
  if (garbled >= 0) return { problem: `it ${NOT_UTF8} (see ${placeOf(garbled, text, line)})` };
  try {
    return { object: parseJson(text) as JsonObject, json: text };
  } catch (error) {
    // The parser's own message would quote personal values.
    const offset = /at position (\d+)/.exec(String(error))?.[1];
    const place = offset ? ` at ${placeOf(Number(offset), text, line)}` : '';
    return { problem: `${NOT_AN_OBJECT}: its syntax is wrong${place}` };
  }
}

export async function* readJson(
  text: AsyncIterable<string>,
  layout: JsonLayout,
): AsyncGenerator<SourceRecord, void> {
  let envelope: JsonObject | undefined;
  let [lastLine, onLine] = [0, 0];
  for await (const found of findObjects(text, layout === 'lines')) {
    const { line, problem } = found;
    const read = problem ? { problem } : readObject(found.text ?? '', line);
    if (found.isEnvelope) {
      envelope = 'object' in read ? read.object : undefined;
      continue;
    }
    [lastLine, onLine] = [line, line === lastLine ? onLine + 1 : 1];
    const nth = onLine > 1 ? onLine : undefined;
    yield 'object' in read
      ? { line, nth, fields: Fields.ofObject(read.object), json: read.json, envelope }
      : { line, nth, problem: read.problem };
  }
}
