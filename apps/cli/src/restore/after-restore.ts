import type { INestApplicationContext } from '@nestjs/common';
import { RESTORE_ACTOR } from '#libs/contracts';
import { Database, databaseAddress } from '#libs/database';
import {
  raiseRestoreAlarm,
  readRestoreAlarm,
  recordRestore,
  settleRestoreAlarm,
} from '#libs/event-store';
import { KafkaCluster, replayUnread } from '#libs/messaging';
import { type ProcessContext, StartupError } from '#libs/runtime';
import { readEnvironment, Settings } from '#libs/settings';
import { logger, workContext } from '#libs/telemetry';
import { loadService } from '../../../standalone/src/index.js';
import { findDatabaseUrl, openDatabase, openServices } from '../commands/operator.js';
import { refreshSeparation } from '../provision/refresh-separation.js';
import { requireChangeableKeys } from '../root-key/key-changes.js';
import { replaceRootKey } from '../root-key/replace-root-key.js';
import {
  describeUnconfirmed,
  describeUnknowns,
  UNKNOWN_OF_A_FILE,
  UNKNOWN_WITHOUT_SOURCE,
} from './describe-unknowns.js';
import { fileSource } from './file-source.js';
import { findLostEvents } from './find-lost-events.js';
import { repeatRemovals, requireErasuresOf } from './repeat-removals.js';
import type { Source } from './saved-event.js';
import { topicSource } from './topic-source.js';

export interface AfterRestoreOptions {
  from?: string;
  dryRun?: boolean;
  /** All the erasures, or those of these users. */
  erase?: boolean | string[];
  yes?: boolean;
  dismiss?: boolean;
}

const UNFINISHED = 'a run of keyloom after-restore has not finished';

// The others have workers, which would send webhooks and write read models from this process.
const SERVICES = ['config', 'sessions', 'ceremonies'] as const;

/** `keyloom after-restore`. Each step can be repeated, so a run that was cut short is simply run again. */
export async function afterRestore(
  { cleanup }: ProcessContext,
  options: AfterRestoreOptions,
): Promise<void> {
  const { dryRun: isDryRun = false, erase = false, yes: isConfirmed = false } = options;
  // The log must not mix with the command's output.
  logger.level = 'silent';
  await requireLog(cleanup);
  const database = await openDatabase(readEnvironment(), cleanup);
  if (options.dismiss) {
    if ((await readRestoreAlarm(database)).cause === UNFINISHED) {
      throw new StartupError(`${UNFINISHED}, and that cannot be dismissed; run it again`);
    }
    await settleRestoreAlarm(database);
    return console.log('Dismissed the signs of a restore. Nothing else was changed.');
  }

  const services = await openServices(await Promise.all(SERVICES.map(loadService)), cleanup);
  if (!isDryRun) await requireChangeableKeys(services, isConfirmed);
  const source = chooseSource(services, options.from, cleanup);
  const { lost, count, highestVersion } = await findLostEvents(database, source?.events ?? []);
  if (source) console.log(`Read ${count} events from ${source.name}.`);
  if (Array.isArray(erase)) requireErasuresOf(erase, lost);

  if (!isDryRun) {
    await raiseRestoreAlarm(database, UNFINISHED);
    await refreshSeparation(services);
    const offset = await recordRestore(database, highestVersion);
    await replayUnread(database);
    console.log(`From now on, published stream versions are above ${offset}.`);
  }

  const repeated = await workContext.run({ actor: RESTORE_ACTOR }, () =>
    repeatRemovals(services, lost, { isDryRun, erase }),
  );
  console.log(`Removals ${isDryRun ? 'to repeat' : 'repeated'}: ${repeated.count}.`);

  if (isDryRun) {
    console.log(
      'A real run would replace the root key and every signing key, and end every session.',
    );
  } else {
    const secrets = await replaceRootKey(services, { isConfirmed });
    await settleRestoreAlarm(database);
    console.log(
      'Replaced the root key and every signing key, and ended every session. Take a backup now.',
    );
    printList(
      'If the old root key may have leaked, change these secrets, which it opens:',
      secrets,
    );
  }

  printList('What is left to you:', [
    ...(source ? [...source.gaps, ...describeUnknowns(lost)] : UNKNOWN_WITHOUT_SOURCE),
    ...(options.from === undefined ? [] : UNKNOWN_OF_A_FILE),
    ...describeUnconfirmed(repeated.unconfirmedErasures),
  ]);
  if (isDryRun) console.log('\nThis was a dry run. Nothing was changed.');
  if (options.from !== undefined && source?.gaps.length) {
    throw new StartupError(`parts of ${source.name} cannot be read, and may hold further removals`);
  }
}

/** Otherwise a wrong `DATABASE_URL` would be given a new log, and be reported as safe. */
async function requireLog(cleanup: AsyncDisposableStack): Promise<void> {
  const env = readEnvironment();
  const database = new Database(databaseAddress(await findDatabaseUrl(env, cleanup), env), 1);
  const logs = await database
    .query(`SELECT WHERE to_regclass('event_log.events') IS NOT NULL`)
    .finally(() => database.close());
  if (logs.length === 0) {
    throw new StartupError('this database has no event log; restore the backup into it first');
  }
}

function chooseSource(
  services: INestApplicationContext,
  file: string | undefined,
  cleanup: AsyncDisposableStack,
): Source | undefined {
  if (file !== undefined) return fileSource(file);
  const { env } = services.get(Settings);
  if (!env.KAFKA_BROKERS) return undefined;
  const kafka = cleanup.adopt(new KafkaCluster(env), ({ inspector }) => inspector.close());
  return topicSource(kafka, services.get(Database));
}

function printList(heading: string, lines: string[]): void {
  if (lines.length > 0) console.log(`\n${heading}${lines.map((line) => `\n  - ${line}`).join('')}`);
}
