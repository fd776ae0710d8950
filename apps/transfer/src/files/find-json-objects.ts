import { decode } from './decode.js';
import { findObjects, type Found } from './find-objects.js';
import { hasLength, peek } from './peek.js';
import { findJson } from './read-json.js';

const SNIFF_CHARACTERS = 64 * 1024;

/**
 * The text of each object in a file that a tool's output was saved to. They may be on a line each,
 * indented, or in an array.
 */
export async function* findJsonObjects(bytes: AsyncIterable<Buffer>): AsyncGenerator<Found> {
  const { head, all: text } = await peek(decode(bytes), hasLength(SNIFF_CHARACTERS));
  const isDocument = findJson(head.join(''))?.layout === 'document';
  for await (const found of findObjects(isDocument ? text : fromFirstBrace(text), !isDocument)) {
    if (!found.isEnvelope) yield found;
  }
}

/** Drops what a tool prints before an object, such as a key or a time, and its lines of progress. */
async function* fromFirstBrace(text: AsyncIterable<string>): AsyncGenerator<string> {
  let hasBegun = false;
  for await (const chunk of text) {
    const parts = chunk.split('\n').map((part, index) => {
      if (hasBegun && index === 0) return part;
      hasBegun = part.includes('{');
      return hasBegun ? part.slice(part.indexOf('{')) : '';
    });
    yield parts.join('\n');
  }
}
