import { hash } from 'node:crypto';
import type { Database, Sql } from '#libs/database';
import { EventFinder, highestCredibleVersion } from '#libs/event-store';
import { type LostEvent, toLostEvent } from './lost-event.js';
import type { SavedEvent } from './saved-event.js';

const PAGE_SIZE = 1000;

export interface Findings {
  /** The events that the log lacks, and that no earlier run has repeated. */
  lost: LostEvent[];
  count: number;
  highestVersion: number;
}

/** Compares saved events with the log. */
export async function findLostEvents(
  database: Database,
  saved: AsyncIterable<SavedEvent> | SavedEvent[],
): Promise<Findings> {
  const log = new EventFinder(database);
  const credible = await highestCredibleVersion(database);
  const lost = new Map<string, LostEvent>();
  let [count, highestVersion] = [0, 0];

  let page: SavedEvent[] = [];
  const comparePage = (): Promise<unknown> =>
    Promise.all(
      page.map(async (event) => {
        const candidate = toLostEvent(event);
        if (candidate && !(await log.originalOf(event))) lost.set(digestOf(candidate), candidate);
      }),
    );
  for await (const event of saved) {
    count++;
    if (event.streamversion <= credible) {
      highestVersion = Math.max(highestVersion, event.streamversion);
    }
    if (page.push(event) < PAGE_SIZE) continue;
    await comparePage();
    page = [];
  }
  await comparePage();

  const repeated = await database.query<{ digest: string }>(
    'SELECT digest FROM event_log.repeated_removals',
  );
  for (const { digest } of repeated) lost.delete(digest);
  return { lost: [...lost.values()], count, highestVersion };
}

/** Keeps a later run from repeating these again, when their user may have recovered. */
export async function markAsRepeated(sql: Sql, events: LostEvent[]): Promise<void> {
  await sql.query(
    'INSERT INTO event_log.repeated_removals SELECT unnest($1::text[]) ON CONFLICT DO NOTHING',
    [events.map(digestOf)],
  );
}

export async function wasRepeated(sql: Sql, event: LostEvent): Promise<boolean> {
  const marks = await sql.query('SELECT FROM event_log.repeated_removals WHERE digest = $1', [
    digestOf(event),
  ]);
  return marks.length > 0;
}

/** Of the whole event and not of its id, or a forged record under the same id would hide it. */
function digestOf(event: LostEvent): string {
  return hash('sha256', JSON.stringify(event), 'base64url');
}
