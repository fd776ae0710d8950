import { readRestoreAlarm } from '#libs/event-store';
import { archivedEventsIn } from '../../support/archive-files.js';
import { query, runKeyloom } from '../../support/launch.js';
import { readLog } from './gather.js';
import { REPLICAS } from './plan.js';

const UNRELAYED = `SELECT FROM event_log.unpositioned UNION ALL
  SELECT FROM event_log.feed, event_log.checkpoints relay
  WHERE reader = 'relay' AND feed.position + length - 1 > relay.position LIMIT 1`;

export async function requireNoAlarm({ databases }) {
  const { cause } = await readRestoreAlarm({ query: (text) => query(databases.primary.url, text) });
  if (cause) throw new Error(`Keyloom suspects a restore without reason: ${cause}`);
}

/** Goes back to the backup by the steps of the guide, and notes for the checker what that lost. */
export async function restore({ stage, client, notes, until, complete, operatorEnv }) {
  const { databases, parts } = stage;
  const ask = (text) => query(databases.primary.url, text);
  const start = (name) => until(`the start of ${name}`, () => stage.tryStart(name));

  // Nobody can repeat a removal that never reached a topic, so each answered one gets there first.
  await parts.get('gateway').stop();
  const sent = performance.now();
  await until('the relay of every event', async () => (await ask(UNRELAYED)).length === 0);
  await Promise.all(REPLICAS.map((name) => parts.get(name).stop()));
  await requireNoAlarm(stage);

  const before = await readLog(databases.primary.url);
  await databases.restoreBackup();
  stage.followPrimary();
  const [{ last }] = await ask('SELECT max(sequence) AS last FROM event_log.events');
  const archivedIds = new Set(archivedEventsIn(stage.archiveFolder).map(({ id }) => id));
  const kept = new Set((await readLog(databases.primary.url)).map(({ id }) => id));
  const lost = before.filter(({ id }) => !kept.has(id) && !archivedIds.has(id));
  notes.restore = { lost, archivedIds, lastSequence: Number(last) };

  await until("doctor's notice of the restore", async () => {
    const { stdout } = await runKeyloom(['doctor'], operatorEnv());
    return /^FAIL {2}restore: the topic/m.test(stdout);
  });
  await complete(['after-restore']);
  notes.replacements.push({ backedUp: notes.backedUp, sent, ended: performance.now() });

  // The app's key of the moment was made after the backup.
  client.key = client.rootKey;
  await Promise.all(REPLICAS.map(start));
  await start('gateway');
}
