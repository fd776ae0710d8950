import { createScanner } from 'jsonc-parser';
import { MAX_RECORD_CHARACTERS } from './source-record.js';

/** The token that follows a string which its line does not close. */
export const UNCLOSED_STRING = '';

// `ScanError.UnexpectedEndOfString`. The package's constant enums cannot be imported.
const ENDS_IN_STRING: number = 2;

/**
 * The tokens of JSON text, which together are all of that text. The scanner accepts wrong syntax, so
 * a broken record costs no other. It is given one line at a time, so no token spans two.
 */
export async function* jsonTokens(text: AsyncIterable<string>): AsyncGenerator<string[]> {
  let unfinished = '';
  for await (const chunk of text) {
    const tokens: string[] = [];
    for (const [index, line] of (unfinished + chunk).split('\n').entries()) {
      if (index > 0) tokens.push('\n');
      // JSON has no comments, and the scanner would take a URL after a stray quote for one.
      const scanner = createScanner(line.replaceAll('/', '_'));
      while (scanner.getPosition() < line.length) {
        scanner.scan();
        tokens.push(line.slice(scanner.getTokenOffset(), scanner.getPosition()));
      }
      if (ENDS_IN_STRING === +scanner.getTokenError()) tokens.push(UNCLOSED_STRING);
    }
    // The next chunk may continue the last token.
    if (tokens.at(-1) === UNCLOSED_STRING) tokens.pop();
    unfinished = chunk.endsWith('\n') ? '' : (tokens.pop() ?? '');
    if (unfinished.length > MAX_RECORD_CHARACTERS) {
      // Its record is too long already, so only where the token ends still matters.
      tokens.push(unfinished);
      unfinished = unfinished.replace(/^"(?:\\[^]|[^"\\]+)*/, '"').slice(0, 2);
    }
    yield tokens;
  }
}
