import { Readable } from 'node:stream';
import { countIfNewerData } from '#libs/event-store';
import { logger } from '#libs/telemetry';

/** A document in which any list may be given as pages that have yet to be read. */
export type Paged<Document> = {
  [Field in keyof Document]: Document[Field] extends unknown[]
    ? Document[Field] | AsyncIterable<Document[Field]>
    : Document[Field];
};

/**
 * The document as JSON, read only as fast as its receiver takes it. After a failure the text stops
 * short of its last brace, so that a part is never taken for the whole.
 */
export function streamJson<Document extends object>(document: Paged<Document>): Readable {
  return Readable.from(piecesOf(document), { objectMode: false }).on('error', (error) => {
    countIfNewerData(error);
    logger.error({ err: error }, 'an export was cut short');
  });
}

async function* piecesOf(document: object): AsyncGenerator<string> {
  let before = '{';
  for (const [name, value] of Object.entries(document) as [string, unknown][]) {
    yield `${before}${JSON.stringify(name)}:`;
    if (isPaged(value)) yield* listOf(value);
    else yield JSON.stringify(value);
    before = ',\n';
  }
  yield '}\n';
}

async function* listOf(pages: AsyncIterable<unknown[]>): AsyncGenerator<string> {
  yield '[';
  let before = '\n';
  for await (const page of pages) {
    if (page.length === 0) continue;
    yield before + page.map((item) => JSON.stringify(item)).join(',\n');
    before = ',\n';
  }
  yield ']';
}

function isPaged(value: unknown): value is AsyncIterable<unknown[]> {
  return typeof value === 'object' && value !== null && Symbol.asyncIterator in value;
}
