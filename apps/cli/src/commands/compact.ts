import { buildIndex } from '#libs/database';
import { isStorageCompact, makeStorageCompact } from '#libs/event-store';
import { type ProcessContext, StartupError } from '#libs/runtime';
import { readEnvironment } from '#libs/settings';
import { REFRESH_STATE_BY_USER } from '../../../sessions/src/sessions.module.js';
import { openDatabase } from './operator.js';

/** `keyloom compact`, for a database that release 0.1.0 created. */
export async function compact({ cleanup }: ProcessContext, isConfirmed: boolean): Promise<void> {
  const database = await openDatabase(readEnvironment(), cleanup);
  if (await isStorageCompact(database)) {
    // Stored format 3 could be compact without this index.
    await buildIndex(database, REFRESH_STATE_BY_USER);
    return console.log('Storage is already compact.');
  }
  if (!isConfirmed) {
    throw new StartupError(
      'this builds two indexes beside the traffic, and cannot be undone; run it again with --yes',
    );
  }
  console.error('Indexing the sessions; traffic can continue.');
  await buildIndex(database, REFRESH_STATE_BY_USER);
  await makeStorageCompact(database);
  console.log('New sign-ins are now stored compactly.');
}
