import { type Sql, takeTurn } from '#libs/database';

/**
 * An archive runs alone. Replays of the log run side by side, but not while events leave it. The turn
 * lasts until `session` ends. `onWait` is called once, if it has to wait.
 */
export function takeArchiveTurn(
  session: Sql,
  work: 'archive' | 'replay',
  onWait: () => void,
): Promise<void> {
  return takeTurn(session, 'keyloom.archive', { isShared: work === 'replay', onWait });
}
