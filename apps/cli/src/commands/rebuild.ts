import type { Database } from '#libs/database';
import { type ProcessContext, StartupError } from '#libs/runtime';
import { readEnvironment } from '#libs/settings';
import {
  FEED_MODELS,
  READ_MODELS,
  rebuildFeedModel,
  rebuildReadModel,
} from '../../../projection/src/projection.module.js';
import { findRoles, grantRights } from '../provision/grant-rights.js';
import { feedProgress, holdOffArchives, openDatabase } from './operator.js';

export async function rebuild({ cleanup }: ProcessContext, name: string): Promise<void> {
  const open = async (tables: { create: string }[]): Promise<Database> => {
    const database = await openDatabase(readEnvironment(), cleanup);
    // It would put back the rows of events that have just been dropped.
    if (name === 'activity') await holdOffArchives(database, cleanup);
    await createWithRights(database, tables);
    return database;
  };
  const [fromTopics, fromFeed] = [READ_MODELS.get(name), FEED_MODELS.get(name)];
  if (fromTopics) await rebuildReadModel(await open([fromTopics]), fromTopics, feedProgress());
  else if (fromFeed) await rebuildFeedModel(await open(fromFeed.tables), fromFeed, feedProgress());
  else {
    const names = [...READ_MODELS.keys(), ...FEED_MODELS.keys()];
    throw new StartupError(`${name} is no read model; use ${names.join(' or ')}`);
  }
  console.log(`Rebuilt ${name}.`);
}

/** A table that has been dropped has lost its grants too. */
async function createWithRights(database: Database, tables: { create: string }[]): Promise<void> {
  const roles = await findRoles(database);
  if (roles.size === 0) return;
  for (const statement of tables.flatMap(({ create }) => create.split(';'))) {
    await database.query(statement);
  }
  await grantRights(database, roles);
}
