import { setTimeout as sleep } from 'node:timers/promises';
import { type Database, type Sql, sqlOn } from '#libs/database';
import {
  deleteEmptyRuns,
  feedHead,
  readOldEvents,
  stretchesUpTo,
  takeArchiveTurn,
  timeOfFirstAfter,
} from '#libs/event-store';
import type { ArchiveFolder } from './archive-folder.js';
import { ARCHIVED_TYPES, findFinished, type Finished } from './find-finished.js';
import { moveToFile, removePendingFiles } from './move-to-file.js';
import { findDeadLettered, findDeliverable } from './needed-events.js';
import { type ExpectedReaders, findReaders, type Reader } from './readers.js';

const POLL_MS = 250;

export interface ArchivePlan {
  olderThanMs: number;
  folder: ArchiveFolder;
  isDryRun: boolean;
  readers: ExpectedReaders;
  /** How long readers that are behind are given to catch up. */
  waitMs: number;
  /** How many events are looked at for one file and one transaction. */
  batchSize: number;
  report: (line: string) => void;
}

export interface ArchiveOutcome {
  files: number;
  /** How many events of each type were moved, or would be. */
  moved: Map<string, number>;
  /** How many finished events stay, because they or their stream's others are needed. */
  kept: { deliveries: number; deadLetters: number };
  /** The readers that have yet to pass an event which is old enough. */
  behind: Reader[];
}

/** Moves finished history to files. It can be cut short anywhere, and the next run goes on. */
export async function archiveHistory(
  database: Database,
  plan: ArchivePlan,
): Promise<ArchiveOutcome> {
  // One session throughout, so that a run which has lost its turn can change nothing more.
  const client = await database.connectAlone();
  try {
    return await archiveOn(sqlOn(client), plan);
  } finally {
    await client.end();
  }
}

async function archiveOn(session: Sql, plan: ArchivePlan): Promise<ArchiveOutcome> {
  const { folder, isDryRun, batchSize, report } = plan;
  if (!isDryRun) {
    // If this process freezes, the server closes the connection and so frees the turn.
    await session.query(`SET idle_session_timeout = '60s'`);
    await takeArchiveTurn(session, 'archive', () =>
      report('Waiting for another archive, a rebuild or a republish to end.'),
    );
    await folder.create();
    await removePendingFiles(session, folder);
    await folder.updateManifest();
  }

  const [{ now }] = (await session.query<{ now: Date }>('SELECT now()')) as [{ now: Date }];
  const cutoff = new Date(now.getTime() - plan.olderThanMs);
  const { passed, behind } = await awaitReaders(session, plan, cutoff);
  // In this order: a reader leaves a dead letter before it moves on, and a retry leaves a delivery.
  const deadLettered = await findDeadLettered(session);

  const kept = { deliveries: 0, deadLetters: 0 };
  const outcome: ArchiveOutcome = { files: 0, moved: new Map(), kept, behind };
  let reached = 0;
  for await (const stretch of stretchesUpTo(session, passed, batchSize)) {
    if (!(await isOldAfter(session, stretch[0], cutoff))) break;
    const page = await readOldEvents(session, stretch, ARCHIVED_TYPES, cutoff);
    let batch: Batch;
    do batch = await sortOut(session, await findFinished(session, page, now), deadLettered);
    while (batch.free && !isDryRun && !(await moveToFile(session, folder, batch.free)));
    addTo(outcome, batch);
    reached = stretch[1];
    report(`At position ${reached} of at most ${passed}.`);
  }

  if (!isDryRun) {
    await folder.updateManifest();
    await deleteEmptyRuns(session, reached);
  }
  return outcome;
}

/** The position that every reader has passed, and the readers that keep it from being further. */
async function awaitReaders(
  sql: Sql,
  plan: ArchivePlan,
  cutoff: Date,
): Promise<{ passed: number; behind: Reader[] }> {
  const head = await feedHead(sql);
  for (const deadline = performance.now() + plan.waitMs; ; await sleep(POLL_MS)) {
    const readers = await findReaders(sql, plan.readers);
    const behind: Reader[] = [];
    for (const reader of readers.filter(({ position }) => position < head)) {
      if (await isOldAfter(sql, reader.position, cutoff)) behind.push(reader);
    }
    if (behind.length === 0 || performance.now() >= deadline) {
      return { passed: Math.min(head, ...readers.map(({ position }) => position)), behind };
    }
  }
}

type Batch = Partial<Record<'free' | keyof ArchiveOutcome['kept'], Finished[]>>;

async function sortOut(sql: Sql, finished: Finished[], deadLettered: Set<string>): Promise<Batch> {
  const deliverable = await findDeliverable(sql, eventsOf(finished));
  return Object.groupBy(finished, ({ events }) => {
    if (events.some(({ id }) => deadLettered.has(id))) return 'deadLetters';
    return events.some(({ id }) => deliverable.has(id)) ? 'deliveries' : 'free';
  });
}

function eventsOf(finished: Finished[] = []): Finished['events'] {
  return finished.flatMap(({ events }) => events);
}

function addTo(outcome: ArchiveOutcome, { free, deliveries, deadLetters }: Batch): void {
  if (free) outcome.files++;
  for (const { type } of eventsOf(free))
    outcome.moved.set(type, (outcome.moved.get(type) ?? 0) + 1);
  outcome.kept.deliveries += eventsOf(deliveries).length;
  outcome.kept.deadLetters += eventsOf(deadLetters).length;
}

/** Whether the first event after a position is old. The log is in the order of time, or very nearly. */
async function isOldAfter(sql: Sql, position: number, cutoff: Date): Promise<boolean> {
  const time = await timeOfFirstAfter(sql, position);
  return time !== undefined && time <= cutoff;
}
