import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { EVENT_COLUMNS, toRecordedEvent } from '#libs/event-store';
import { PUBLISHED_TYPES, topicOf } from '#libs/streams';
import { archivedEventsIn } from '../../support/archive-files.js';
import { query } from '../../support/launch.js';

// A change of settings is stored under another type, which the query below would not find.
const TYPES = PUBLISHED_TYPES.filter((type) => type !== 'app.config.changed');

// From the table itself, so that an event that never reached the feed is missed on its topic.
const LOG = `SELECT ${EVENT_COLUMNS} FROM event_log.events WHERE type = ANY($1) ORDER BY sequence`;

function summarize({ id, type, data }) {
  const { user_id, session_id, challenge_id, credential_id, credential } = data;
  const about = [user_id, session_id, challenge_id, credential_id, credential?.credential_id];
  return { id, type, about: about.filter((each) => each !== undefined) };
}

/** What became of the writes. The log is read last, so with its archive it must hold all that the others have. */
export async function gatherEffects({ env, databases, archiveFolder }, subscriber) {
  const accepted = [...subscriber.accepted];
  const topics = [];
  for (const type of TYPES) {
    for (const value of await readTopic(env.KAFKA_BROKERS, topicOf(type))) {
      const event = JSON.parse(value);
      if (event.type === type) topics.push(event.id);
    }
  }
  const rows = await query(databases.primary.url, 'SELECT event_id FROM projection.has_passkey');
  const stored = (await query(databases.primary.url, LOG, [TYPES])).map(toRecordedEvent);
  const archived = archivedEventsIn(archiveFolder).filter(({ type }) => TYPES.includes(type));
  return {
    topics,
    archived: archived.map(({ id }) => id),
    subscriber: { types: subscriber.types, accepted },
    readModel: rows.map(({ event_id }) => event_id),
    log: [...stored, ...archived].sort((a, b) => a.sequence - b.sequence).map(summarize),
  };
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
