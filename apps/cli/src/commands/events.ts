import { DNS_LABEL, isId } from '#libs/contracts';
import { Database, databaseAddress } from '#libs/database';
import { EventFinder, type StoredEvent } from '#libs/event-store';
import { type ProcessContext, StartupError } from '#libs/runtime';
import { readEnvironment } from '#libs/settings';
import { logger } from '#libs/telemetry';
import { toPlainEvent } from '../archive/archive-file.js';
import { findDatabaseUrl } from './operator.js';

export interface EventsOptions {
  id?: string;
  app?: string;
  stream?: string;
}

/** Gives the next events after a version, and none at the end. */
type Search = (log: EventFinder, after: number) => Promise<StoredEvent[]>;

const PAGE_SIZE = 1000;

/** `keyloom events`. It runs no migration, and needs no key because it unseals nothing. */
export async function events({ cleanup }: ProcessContext, options: EventsOptions): Promise<void> {
  const search = toSearch(options);
  // The log must not mix with the command's output.
  logger.level = 'silent';
  const env = readEnvironment();
  const database = new Database(databaseAddress(await findDatabaseUrl(env, cleanup), env), 1);
  cleanup.defer(() => database.close());
  const [log] = await database.query(`SELECT WHERE to_regclass('event_log.events') IS NOT NULL`);
  if (!log) throw new StartupError('this database has no event log');

  const finder = new EventFinder(database);
  let page = await search(finder, 0);
  if (page.length === 0)
    throw new StartupError('the log has no such event; an archive may have taken it');
  for (let last = page.at(-1); last; last = page.at(-1)) {
    for (const event of page)
      console.log(JSON.stringify({ ...toPlainEvent(event), actor: event.actor }));
    page = await search(finder, last.version);
  }
}

function toSearch({ id, app, stream }: EventsOptions): Search {
  if (id !== undefined && app === undefined && stream === undefined) {
    if (!isId('evt', id)) throw new StartupError('--id must be an event id, such as evt_01…');
    return async (log, after) => {
      const event = after === 0 && (await log.byId(id));
      return event ? [event] : [];
    };
  }
  if (id !== undefined || app === undefined || stream === undefined) {
    throw new StartupError('give either --id, or both --app and --stream');
  }
  if (!DNS_LABEL.test(app)) throw new StartupError('--app must be the id of an app');
  const [, streamType, streamId] = /^([a-z_]+)\/([\w-]+)$/.exec(stream) ?? [];
  if (!streamType || !streamId) {
    throw new StartupError('--stream must be a type and an id, such as user/usr_01…');
  }
  return (log, after) => log.inStream(streamType, { appId: app, id: streamId }, PAGE_SIZE, after);
}
