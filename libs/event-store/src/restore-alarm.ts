import type { Sql } from '#libs/database';

/** What to do about the alarm, for whoever reports it. */
export const RESTORE_REMEDY =
  'stop the services and run `keyloom after-restore`, or `keyloom after-restore --dismiss` if nothing was lost';

export interface RestoreAlarm {
  /** Why the database seems to have been restored, and not yet made safe. */
  cause: string | null;
  /** An event that the log lacks is a sign of a restore only if it happened between these times. */
  quietUntil: Date;
  now: Date;
}

export async function readRestoreAlarm(sql: Sql): Promise<RestoreAlarm> {
  const [alarm] = await sql.query<RestoreAlarm>(
    `SELECT coalesce(cause, CASE WHEN NOT xmin = written_in THEN 'the database was loaded from a dump' END) AS cause,
       quiet_until AS "quietUntil", now()
     FROM event_log.restore_alarm`,
  );
  if (!alarm) throw new Error('the table event_log.restore_alarm has lost its row');
  return alarm;
}

export async function raiseRestoreAlarm(sql: Sql, cause: string): Promise<void> {
  await sql.query('UPDATE event_log.restore_alarm SET cause = $1', [cause]);
}

/** Raises the alarm, unless it already has a cause or has been settled since the event's time. */
export async function reportLostEvent(sql: Sql, description: string, time: Date): Promise<void> {
  await sql.query(
    'UPDATE event_log.restore_alarm SET cause = $1 WHERE cause IS NULL AND quiet_until < $2',
    [description, time],
  );
}

/** Ends the alarm. Nothing that has been lost so far raises it again. */
export async function settleRestoreAlarm(sql: Sql): Promise<void> {
  await sql.query(
    'UPDATE event_log.restore_alarm SET cause = NULL, quiet_until = now(), written_in = DEFAULT',
  );
}
