import { BadFile } from './faults.js';
import { jsonTokens, UNCLOSED_STRING } from './json-tokens.js';
import { MAX_RECORD_CHARACTERS, TOO_LONG } from './source-record.js';

const MAX_DEPTH = 100;
const LISTS_OF_USERS = ['"users"', '"federatedUsers"'];
const REMARK = /^(\/\/|```)/;

export const NOT_AN_OBJECT = 'it is not a JSON object';

/** An envelope wraps a list of users. Its text is what comes before them. Without one, it has ended. */
export type Found = { line: number; isEnvelope?: true; text?: string; problem?: string };

/**
 * The text of each record: objects one after another, in an array, or under `users`. In JSON Lines
 * a line break ends a record, so that a broken one costs no other.
 */
export async function* findObjects(
  text: AsyncIterable<string>,
  isJsonLines: boolean,
): AsyncGenerator<Found> {
  const found: Found[] = [];
  let [line, depth, isInList, lastString] = [1, 0, false, ''];
  let object: Found | undefined;
  let envelope: Found | undefined;
  /** The first token of this line that is outside any object, and out of place there. */
  let stray: string | undefined;

  function readBetweenObjects(token: string): void {
    if (token === '{') [object, depth] = [{ line, text: token }, 1];
    else if (token === '[' && !isInList) isInList = true;
    else if (token === ']' && isInList)
      [object, depth, envelope, isInList] = [envelope, 1, undefined, false];
    else if (/[^\s,]/.test(token)) stray = token.trim();
  }

  function readInObject(open: Found, token: string): void {
    if (open.text !== undefined) open.text += token;
    if (token.startsWith('"')) lastString = token;
    if (token === '[' && depth === 1 && !isInList && LISTS_OF_USERS.includes(lastString)) {
      if (!open.isEnvelope) found.push({ ...open, isEnvelope: true, text: `${open.text}]}` });
      [object, envelope, isInList] = [undefined, { line: open.line, isEnvelope: true }, true];
      return;
    }
    if (token === '{' || token === '[') depth++;
    if (token === '}' || token === ']') depth--;
    if (depth > MAX_DEPTH) open.problem ??= `it nests deeper than ${MAX_DEPTH} levels`;
    if ((open.text?.length ?? 0) > MAX_RECORD_CHARACTERS) open.problem ??= TOO_LONG;
    if (open.problem) open.text = undefined;
    if (depth > 0) return;
    found.push(open);
    object = undefined;
  }

  function endLine(): void {
    if (isJsonLines && (object || isInList)) {
      const problem = object?.problem ?? `${NOT_AN_OBJECT}: the line ends before it is closed`;
      found.push({ line, problem }, { line, isEnvelope: true });
      [object, envelope, isInList] = [undefined, undefined, false];
    } else if (stray && !REMARK.test(stray)) {
      // Past a stray bracket, an object inside a user would be taken for a user.
      if (!isJsonLines)
        throw new BadFile(`line ${line} holds something other than an object`, line);
      found.push({ line, problem: NOT_AN_OBJECT });
    }
    [line, stray] = [line + 1, undefined];
  }

  for await (const tokens of jsonTokens(text)) {
    for (const token of tokens) {
      if (token === UNCLOSED_STRING && object && !isJsonLines) {
        throw new BadFile(`a string on line ${line} is not closed`, line);
      }
      if (token === '\n') endLine();
      if (object) readInObject(object, token);
      else if (!stray) readBetweenObjects(token);
      if (found.length > 0) yield* found.splice(0);
    }
  }
  if (!object && !isInList) return;
  const open = object ? `the object on line ${object.line}` : 'its list';
  throw new BadFile(`it ends before ${open} is closed; it may have been cut short`, object?.line);
}
