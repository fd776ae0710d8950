import { BadFile } from './faults.js';
import { OpenObject } from './open-object.js';

// The parser tells no positions, so it is fed in parts that end wherever an object or a line can.
const PARTS = /[{}[\]\n]|[^{}[\]\n]+/g;
const REMARK = /^(\/\/|```)/;

export const NOT_AN_OBJECT = 'it is not a JSON object';

/** An envelope's text is what comes before its users. Without a text, it has ended. */
export type Found = { line: number; isEnvelope?: true; text?: string; problem?: string };

/**
 * The text of each record: objects one after another, in an array, or under `users`. In JSON Lines
 * a line break ends a record, so that a broken one costs no other.
 */
export async function* findObjects(
  text: AsyncIterable<string>,
  isJsonLines: boolean,
): AsyncGenerator<Found> {
  let [line, isInList, isLineGivenUp] = [1, false, false];
  let object: OpenObject | undefined;
  let envelope: OpenObject | undefined;
  /** The start of what a line holds outside any object. */
  let stray = '';

  function* read(open: OpenObject, part: string): Generator<Found> {
    const state = open.write(part);
    if (state === 'open' || (state === 'at users' && isInList)) return;
    object = undefined;
    if (state === 'at users') {
      if (!open.isEnvelope) yield { line: open.line, isEnvelope: true, text: `${open.text}]}` };
      [envelope, isInList, open.isEnvelope] = [open, true, true];
      return;
    }
    if (open.isEnvelope) yield { line: open.line, isEnvelope: true };
    else yield { line: open.line, text: open.text, problem: open.problem };
    if (state === 'closed') return;
    // Past a fault, an object inside a user could be taken for a user.
    if (isJsonLines && !isInList && !open.isEnvelope) isLineGivenUp = true;
    else throw new BadFile(`its syntax is wrong by line ${line}`, line);
  }

  function* endLine(): Generator<Found> {
    if (isJsonLines && (object || isInList)) {
      const problem = object?.problem ?? `${NOT_AN_OBJECT}: the line ends before it is closed`;
      yield* [{ line, problem }, { line, isEnvelope: true } as const];
      [object, envelope, isInList] = [undefined, undefined, false];
    } else if (stray && !REMARK.test(stray)) {
      if (isJsonLines) yield { line, problem: NOT_AN_OBJECT };
      else throw new BadFile(`line ${line} holds something other than an object`, line);
    }
    [line, stray, isLineGivenUp] = [line + 1, '', false];
  }

  for await (const chunk of text) {
    for (const part of chunk.match(PARTS) ?? []) {
      if (part === '\n') yield* endLine();
      if (isLineGivenUp) continue;
      if (stray) stray = (stray + part).slice(0, 3);
      else if (object || part === '{') yield* read((object ??= new OpenObject(line)), part);
      else if (part === '[' && !isInList) isInList = true;
      else if (part === ']' && isInList) {
        [object, envelope, isInList] = [envelope, undefined, false];
        object?.write(part);
      } else stray = part.replace(/^[\s,]+/, '').slice(0, 3);
    }
  }
  if (!object && !isInList) return;
  const open = object ? `the object on line ${object.line}` : 'its list';
  throw new BadFile(`it ends before ${open} is closed; it may have been cut short`, object?.line);
}
