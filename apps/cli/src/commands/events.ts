import { DNS_LABEL, isId } from '#libs/contracts';
import { Database, databaseAddress } from '#libs/database';
import { type EventSearch, searchEvents } from '#libs/event-store';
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

  // A reader such as `head` closes the pipe once it has enough.
  process.stdout.on('error', () => undefined);
  let isFound = false;
  for await (const event of searchEvents(database, search)) {
    isFound = true;
    const line = `${JSON.stringify({ ...toPlainEvent(event), actor: event.actor })}\n`;
    if (await new Promise((resolve) => process.stdout.write(line, resolve))) return;
  }
  if (!isFound) throw new StartupError('the log has no such event; an archive may have taken it');
}

function toSearch({ id, app, stream }: EventsOptions): EventSearch {
  if (id !== undefined && app === undefined && stream === undefined) {
    if (!isId('evt', id)) throw new StartupError('--id must be an event id, such as evt_01…');
    return { id };
  }
  if (id !== undefined || app === undefined || stream === undefined) {
    throw new StartupError('give either --id, or both --app and --stream');
  }
  if (!DNS_LABEL.test(app)) throw new StartupError('--app must be the id of an app');
  const [, streamType, streamId] = /^([a-z_]+)\/([\w-]+)$/.exec(stream) ?? [];
  if (!streamType || !streamId) {
    throw new StartupError('--stream must be a type and an id, such as user/usr_01…');
  }
  return { streamType, key: { appId: app, id: streamId } };
}
