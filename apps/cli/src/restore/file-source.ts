import { open } from 'node:fs/promises';
import { StartupError } from '#libs/runtime';
import { BadFile, cannotUse, findJsonObjects } from '../../../transfer/src/index.js';
import { parseSavedEvents, type SavedEvent, type Source } from './saved-event.js';

const MAX_LINES_NAMED = 20;

/** The events in a file, or on standard input for `-`. A file that holds none is refused. */
export function fileSource(file: string): Source {
  const name = file === '-' ? 'standard input' : file;
  const gaps: string[] = [];

  async function* read(): AsyncGenerator<SavedEvent> {
    let [hasEvents, badLines] = [false, 0];
    try {
      const bytes = file === '-' ? process.stdin : (await open(file)).createReadStream();
      for await (const { line, text, problem } of findJsonObjects(bytes)) {
        const events = problem ? undefined : parseSavedEvents(text ?? '');
        if (events) {
          hasEvents ||= events.length > 0;
          yield* events;
        } else if (++badLines <= MAX_LINES_NAMED) {
          gaps.push(`Line ${line} cannot be read: ${problem ?? 'it is not an event of Keyloom'}.`);
        }
      }
    } catch (error) {
      if (!hasEvents || !(error instanceof BadFile)) cannotUse(name)(error);
      gaps.push(`The file cannot be read to its end: ${(error as BadFile).message}.`);
    }
    if (badLines > MAX_LINES_NAMED) {
      gaps.push(`${badLines - MAX_LINES_NAMED} more lines cannot be read.`);
    }
    if (!hasEvents) {
      throw new StartupError(
        `cannot use ${name}: it holds no events. It needs Kafka records, webhook bodies or the output of keyloom events, as JSON.`,
      );
    }
  }

  return { name, events: read(), gaps };
}
