import { SET_LOCK_TIMEOUT, type Sql, toColumns } from '#libs/database';
import { snapshotKind } from '#libs/event-store';
import { retryContended } from '#libs/scheduling';
import { challengeStream, sessionStream } from '#libs/streams';
import { keepArchivedCounts } from '../../../projection/src/index.js';
import { encodeFile } from './archive-file.js';
import { type ArchiveFolder, fileNameFor, manifestLineOf } from './archive-folder.js';
import { type Finished, HAS_EXPIRED } from './find-finished.js';

const SNAPSHOT_KINDS = [sessionStream, challengeStream].flatMap(({ name, revision }) =>
  Array.from({ length: revision }, (_, n) => snapshotKind(name, n + 1)),
);

const GROWN_STREAMS = `
  SELECT FROM unnest($1::text[], $2::text[], $3::text[], $4::integer[]) AS ended (kind, app, stream, last),
  LATERAL (SELECT FROM event_log.events
           WHERE stream_type = kind AND app_id = app AND stream_id = stream AND version > last LIMIT 1) later`;

const DELETE_REFRESH_ROWS = `DELETE FROM sessions.refresh_state WHERE session_id = ANY($1)
  RETURNING ${HAS_EXPIRED} AS "hasExpired"`;

const DELETE_SNAPSHOTS = `
  DELETE FROM event_log.snapshots WHERE ctid = ANY(ARRAY(
    SELECT found.ctid FROM unnest($1::text[], $2::text[]) AS ended (app, stream),
    LATERAL (SELECT ctid FROM event_log.snapshots
             WHERE stream_type = ANY($3) AND app_id = app AND stream_id = stream OFFSET 0) found))`;

const DELETE_ACTIVITY = `
  DELETE FROM projection.activity WHERE ctid = ANY(ARRAY(
    SELECT (SELECT ctid FROM projection.activity WHERE app_id = app AND user_id = owner AND id = event)
    FROM unnest($1::text[], $2::text[], $3::text[]) AS dropped (app, owner, event)))`;

/**
 * Writes the events to a file, and drops them once it is durable. The file is on record as pending
 * until the commit that drops them. Returns false, with nothing changed, if one of the streams
 * turns out not to be over.
 */
export async function moveToFile(
  session: Sql,
  folder: ArchiveFolder,
  finished: Finished[],
): Promise<boolean> {
  const content = encodeFile(finished.flatMap(({ events }) => events));
  const name = fileNameFor(content);
  await session.query('INSERT INTO event_log.pending_archive_files VALUES ($1)', [name]);
  await folder.write(name, content);

  const isDropped = await retryContended(async () => {
    await session.query('BEGIN');
    try {
      const isUnchanged = await drop(session, finished);
      await session.query('DELETE FROM event_log.pending_archive_files WHERE name = $1', [name]);
      await session.query(isUnchanged ? 'COMMIT' : 'ROLLBACK');
      return isUnchanged;
    } catch (error) {
      // On a connection that is lost, the first error says more.
      await session.query('ROLLBACK').catch(() => undefined);
      throw error;
    }
  });
  if (!isDropped) await removePendingFiles(session, folder);
  return isDropped;
}

/** A pending file's events are all still in the log, and would otherwise be in the archive twice. */
export async function removePendingFiles(session: Sql, folder: ArchiveFolder): Promise<void> {
  const pending = await session.query<{ name: string }>(
    'SELECT name FROM event_log.pending_archive_files',
  );
  // A listed file was completed. Only a backup that was taken during its run still calls it pending.
  const listed = new Set(await folder.manifestLines());
  for (const { name } of pending) if (!listed.has(manifestLineOf(name))) await folder.remove(name);
  await session.query('DELETE FROM event_log.pending_archive_files');
}

async function drop(sql: Sql, finished: Finished[]): Promise<boolean> {
  const events = finished.flatMap((each) => each.events);
  const ends = finished.flatMap(({ endsWith }) => endsWith ?? []);
  await sql.query(`SELECT ${SET_LOCK_TIMEOUT}, set_config('keyloom.archiving', 'on', true)`);
  const sequences = events.map(({ sequence }) => sequence);
  await sql.query('DELETE FROM event_log.events WHERE sequence = ANY($1)', [sequences], 'pinned');

  // An append that came before the delete shows by now, and the log refuses any that comes after.
  const heads = ends.map((end) => [end.streamType, end.appId, end.streamId, end.version]);
  if ((await sql.query(GROWN_STREAMS, toColumns(heads, 4), 'pinned')).length > 0) return false;

  const ids = ends.map(({ streamId }) => streamId);
  const sessions = await sql.query<{ hasExpired: boolean }>(DELETE_REFRESH_ROWS, [ids], 'pinned');
  if (!sessions.every(({ hasExpired }) => hasExpired)) return false;

  const streams = ends.map(({ appId, streamId }) => [appId, streamId]);
  await sql.query(DELETE_SNAPSHOTS, [...toColumns(streams, 2), SNAPSHOT_KINDS], 'pinned');
  const rows = events.map(({ appId, data, id }) => [
    appId,
    (data as { user_id?: string }).user_id,
    id,
  ]);
  await sql.query(DELETE_ACTIVITY, toColumns(rows, 3), 'pinned');
  await keepArchivedCounts(sql, events);
  return true;
}
