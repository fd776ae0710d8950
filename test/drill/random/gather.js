import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { STORED_COLUMNS, toStoredEvent } from '#libs/event-store';
import { PUBLISHED_TYPES, topicOf } from '#libs/streams';
import { archivedEventsIn } from '../../support/archive-files.js';
import { query } from '../../support/launch.js';

// A change of settings is stored under another type, which the query below would not find.
const TYPES = PUBLISHED_TYPES.filter((type) => type !== 'app.config.changed');

// From the table itself, so that an event that never reached the feed is missed on its topic.
const LOG = `SELECT ${STORED_COLUMNS} FROM event_log.events WHERE type = ANY($1) ORDER BY sequence`;

function summarize({ id, type, data }) {
  const { user_id, session_id, challenge_id, credential_id, credential } = data;
  const about = [user_id, session_id, challenge_id, credential_id, credential?.credential_id];
  return { id, type, about: about.filter((each) => each !== undefined) };
}

export async function readLog(url) {
  return (await query(url, LOG, [TYPES])).map(toStoredEvent);
}

/** What became of the writes. The log is read last, so with its archive it must hold all that the others have. */
export async function gatherEffects({ env, databases, archiveFolder }, subscriber, restore) {
  const accepted = [...subscriber.accepted];
  const notices = [...subscriber.notices];
  const topics = [];
  for (const type of TYPES) {
    for (const value of await readTopic(env.KAFKA_BROKERS, topicOf(type))) {
      const { id, type: given, subject, streamversion } = JSON.parse(value);
      if (given === type) topics.push({ id, subject, version: streamversion });
    }
  }
  const rows = await query(databases.primary.url, 'SELECT event_id FROM projection.has_passkey');
  const stored = await readLog(databases.primary.url);
  const archived = archivedEventsIn(archiveFolder).filter(({ type }) => TYPES.includes(type));
  const events = [...stored, ...archived].sort((a, b) => a.sequence - b.sequence);
  return {
    topics,
    notices,
    archived: archived.map(({ id }) => id),
    subscriber: { types: subscriber.types, accepted },
    readModel: rows.map(({ event_id }) => event_id),
    log: restore ? acrossRestore(events, restore) : events.map(summarize),
  };
}

/**
 * Adds the events that the restore lost, and marks those that came after it. What an archive took
 * after the backup is back in the log, or is in the files alone, and counts once either way.
 */
function acrossRestore(events, { lost, lastSequence, archivedIds }) {
  const seen = new Set();
  const isRepeat = ({ id }) => archivedIds.has(id) && seen.size === seen.add(id).size;
  const kept = events.filter((event) => !isRepeat(event));
  const isLater = ({ id, sequence }) => sequence > lastSequence && !archivedIds.has(id);
  return [
    ...kept.filter((event) => !isLater(event)).map(summarize),
    ...lost.map((event) => ({ ...summarize(event), isLost: true })),
    ...kept.filter(isLater).map((event) => ({ ...summarize(event), isAfterRestore: true })),
  ];
}

async function readTopic(broker, topic) {
  const args = ['-Ceq', '-b', broker, '-t', topic, '-X', 'fetch.wait.max.ms=10'];
  const limits = { maxBuffer: 2 ** 29, timeout: 120_000 };
  try {
    const { stdout } = await promisify(execFile)('kcat', args, limits);
    return stdout.split('\n').filter(Boolean);
  } catch (error) {
    // A run that is cut short before the upgrade lacks this release's topics.
    if (/Unknown topic/.test(error.stderr)) return [];
    throw error;
  }
}
