import { type ProcessContext, StartupError } from '#libs/runtime';
import { readEnvironment } from '#libs/settings';
import { logger } from '#libs/telemetry';
import { loadServices } from '../../../standalone/src/index.js';
import { ArchiveFolder, MANIFEST } from '../archive/archive-folder.js';
import { archiveHistory, type ArchiveOutcome } from '../archive/archive-history.js';
import { verifyArchive } from '../archive/verify-archive.js';
import { openDatabase, progressPrinter } from './operator.js';

export interface ArchiveOptions {
  olderThan?: string;
  to?: string;
  dryRun?: boolean;
  ignoreReader?: string[];
  failIfHeldBack?: boolean;
}

const UNIT_MS = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };
// A Kafka group's marks follow its offsets within a few seconds.
const WAIT_FOR_READERS_MS = 15_000;
const BATCH_SIZE = 5000;

function readDuration(text = ''): number {
  const [, amount, unit] = /^(\d{1,9})([smhd])$/.exec(text) ?? [];
  const ms = Number(amount) * UNIT_MS[unit as keyof typeof UNIT_MS];
  if (ms <= 36_500 * UNIT_MS.d) return ms;
  throw new StartupError('--older-than must be like 90d, 12h, 30m or 0s, and at most 36500d');
}

/** A full disk or a wrong path is the operator's to mend, and needs no stack trace. */
function explainFileError(error: unknown): never {
  const { syscall, message } = error as NodeJS.ErrnoException;
  throw syscall ? new StartupError(`cannot use the archive's folder: ${message}`) : error;
}

/** `keyloom archive`. */
export async function archive({ cleanup }: ProcessContext, options: ArchiveOptions): Promise<void> {
  const olderThanMs = readDuration(options.olderThan);
  if (!options.to) throw new StartupError('--to must name the folder for the files');
  // The log must not mix with the command's output.
  logger.level = 'silent';
  const env = readEnvironment();
  const consumers = (await loadServices()).filter(({ consumesEvents }) => consumesEvents);
  const folder = new ArchiveFolder(options.to);
  const isDryRun = options.dryRun === true;

  const outcome = await archiveHistory(await openDatabase(env, cleanup), {
    ...{ olderThanMs, folder, isDryRun },
    readers: {
      services: consumers.map(({ name }) => name),
      topicPrefix: env.KAFKA_BROKERS ? env.KAFKA_TOPIC_PREFIX : undefined,
      ignored: options.ignoreReader ?? [],
    },
    waitMs: WAIT_FOR_READERS_MS,
    batchSize: BATCH_SIZE,
    report: progressPrinter(),
  }).catch(explainFileError);

  const total = [...outcome.moved.values()].reduce((sum, count) => sum + count, 0);
  const verb = isDryRun ? 'Would archive' : 'Archived';
  console.log(`${verb} ${total} events to ${outcome.files} files in ${folder.path}.`);
  for (const [type, count] of [...outcome.moved].sort()) console.log(`  ${count} ${type}`);
  printWhatStays(outcome);
  if (options.failIfHeldBack && outcome.behind.length > 0) {
    throw new StartupError('a reader has held the archive back');
  }
}

function printWhatStays({ kept, behind }: ArchiveOutcome): void {
  if (kept.deliveries > 0) {
    console.log(`Kept ${kept.deliveries} events for webhook deliveries that can still be sent.`);
  }
  if (kept.deadLetters > 0) {
    console.log(`Kept ${kept.deadLetters} events for dead letters; retry or discard those.`);
  }
  for (const { name, description, position } of behind) {
    console.error(`Held back by ${name} (${description}), which is at position ${position}.`);
  }
  if (behind.length > 0) {
    console.error('Let each catch up. Name one that will never run again in --ignore-reader.');
  }
}

/** `keyloom archive verify`. It needs no database and no key. */
export async function verify(path: string): Promise<void> {
  const verdict = await verifyArchive(new ArchiveFolder(path)).catch(explainFileError);
  for (const name of verdict.unlisted) {
    console.error(
      `${name}: it is not in ${MANIFEST}. Unless an archive is running or was killed, that list has lost lines.`,
    );
  }
  for (const problem of verdict.problems) console.error(problem);
  if (verdict.problems.length > 0) throw new StartupError(`${path} is not a whole archive`);
  console.log(`Verified ${verdict.events} events in ${verdict.files} files.`);
}
