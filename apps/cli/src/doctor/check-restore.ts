import type { Database } from '#libs/database';
import { readRestoreAlarm, RESTORE_REMEDY } from '#libs/event-store';
import { findLostEvent, type KafkaCluster } from '#libs/messaging';
import { connectGently } from './check-database.js';
import { fail, type Finding, type Installation, ok } from './finding.js';

const SUBJECT = 'restore';

/** What the database itself shows of a restore, and what a service has noticed. */
export async function* checkRestore(installation: Installation): AsyncGenerator<Finding> {
  const database = await connectIfMigrated(installation);
  if (!database) return;
  const { cause } = await readRestoreAlarm(database);
  yield cause
    ? fail(SUBJECT, `${cause}; ${RESTORE_REMEDY}`)
    : ok(SUBJECT, 'the database shows no sign of one that still needs `keyloom after-restore`');
}

/** The same question for the topics, which can answer it before any service has started. */
export async function* checkTopicsForRestore(
  kafka: KafkaCluster,
  installation: Installation,
): AsyncGenerator<Finding> {
  const database = await connectIfMigrated(installation);
  const lost = database && (await findLostEvent(database, kafka));
  if (lost) yield fail(SUBJECT, `${lost.description}; ${RESTORE_REMEDY}`);
}

/** A database that is down or not yet migrated is reported by its own checks. */
async function connectIfMigrated({
  databaseUrl,
  cleanup,
}: Installation): Promise<Database | undefined> {
  if (!databaseUrl) return undefined;
  const database = connectGently(databaseUrl, cleanup);
  const tables = await database
    .query(`SELECT WHERE to_regclass('event_log.restore_alarm') IS NOT NULL`)
    .catch(() => []);
  return tables.length > 0 ? database : undefined;
}
