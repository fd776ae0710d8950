import { buildIndex } from '#libs/database';
import { isStorageCompact, makeStorageCompact, RECORDS_BY_USER } from '#libs/event-store';
import { type ProcessContext, StartupError } from '#libs/runtime';
import { readEnvironment } from '#libs/settings';
import { REFRESH_STATE_BY_USER } from '../../../sessions/src/sessions.module.js';
import { openDatabase } from './operator.js';

/** `keyloom compact`, for a database that an earlier release created. */
export async function compact({ cleanup }: ProcessContext, isConfirmed: boolean): Promise<void> {
  const database = await openDatabase(readEnvironment(), cleanup);
  if (await isStorageCompact(database)) {
    // A compact database of an earlier release can lack either index.
    await buildIndex(database, REFRESH_STATE_BY_USER);
    await buildIndex(database, RECORDS_BY_USER);
    return console.log('Storage is already compact.');
  }
  if (!isConfirmed) {
    throw new StartupError(
      'this builds three indexes beside the traffic, and cannot be undone; run it again with --yes',
    );
  }
  console.error('Indexing the sessions; traffic can continue.');
  await buildIndex(database, REFRESH_STATE_BY_USER);
  await buildIndex(database, RECORDS_BY_USER);
  await makeStorageCompact(database);
  console.log('New sign-ins are now stored compactly.');
}
