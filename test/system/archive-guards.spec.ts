import { appendFileSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, describe, expect, test } from '@jest/globals';
import { newId, unixNow } from '#libs/contracts';
import { writeAll } from '#libs/database';
import { feedHead, followerLag, isVersionConflict, snapshotWrite } from '#libs/event-store';
import { messagingSchema, storeDeadLetter } from '#libs/messaging';
import { PUBLISHED_TYPES, sessionStream, topicOf } from '#libs/streams';
import { archivedEventsIn, archiveFilesIn } from '#test/archive-files';
import { newFolder } from '#test/launch';
import { insertEvents, useDatabase } from '#test/storage';
import { eventually } from '#test/waiting';
import { ArchiveFolder } from '../../apps/cli/src/archive/archive-folder.js';
import { archiveHistory } from '../../apps/cli/src/archive/archive-history.js';
import { verifyArchive } from '../../apps/cli/src/archive/verify-archive.js';
import { archive as runCommand } from '../../apps/cli/src/commands/archive.js';
import { projectionSchema } from '../../apps/projection/src/migrations/projection.schema.js';
import { sessionsSchema } from '../../apps/sessions/src/migrations/sessions.schema.js';
import { webhooksSchema } from '../../apps/webhooks/src/migrations/webhooks.schema.js';

const storage = useDatabase([messagingSchema, projectionSchema, sessionsSchema, webhooksSchema]);
const sql = (text, values) => storage.database.query(text, values);

// No consumer runs here. This is a position that the feed never reaches.
const FAR = 1e9;
const CREATED = { type: 'user.session.created', data: { login_method: 'otp' } };
const REVOKED = { type: 'user.session.revoked', data: {} };
const used = (credential_id) => ({ type: 'user.passkey.used', data: { credential_id } });

let folder;

beforeEach(async () => {
  for (const table of ['topic_marks', 'gaps', 'held_events', 'dead_letters'])
    await sql(`DELETE FROM messaging.${table}`);
  await sql('DELETE FROM event_log.checkpoints');
  await sql(`INSERT INTO event_log.checkpoints VALUES ('webhooks', $1)`, [FAR]);
  await sql('UPDATE projection.positions SET position = $1', [FAR]);
  folder = newFolder();
  await archive();
  folder = newFolder();
});

function archive({ readers, ...changes } = {}) {
  return archiveHistory(storage.database, {
    ...{ olderThanMs: 0, folder: new ArchiveFolder(folder), isDryRun: false },
    readers: { services: ['webhooks'], ignored: [], ...readers },
    ...{ waitMs: 0, batchSize: 100, report: () => {} },
    ...changes,
  });
}

async function append(type, events, id = newId('ses'), after = 0) {
  await insertEvents(storage.database, 'app', [[type, id, events, after]]);
  return id;
}

const fail = () =>
  append('assertion_failure', [{ type: 'user.passkey.assertion_failed', data: {} }]);
const archivedStreams = () => archivedEventsIn(folder).map(({ stream_id }) => stream_id);

describe('it takes only what every reader has passed', () => {
  async function useKafka(marksAt = {}) {
    await sql(`UPDATE event_log.checkpoints SET reader = 'a.relay'`);
    const marks = PUBLISHED_TYPES.map(topicOf).map((topic) => [
      topic,
      { position: marksAt[topic] ?? FAR },
    ]);
    await sql(`INSERT INTO messaging.topic_marks VALUES ('a.keyloom-webhooks', 1, $1)`, [
      Object.fromEntries(marks),
    ]);
  }
  const withKafka = (statement) => (at) => useKafka().then(() => sql(statement, [at]));

  test.each([
    [
      'a log consumer',
      'webhooks',
      (at) => sql('UPDATE event_log.checkpoints SET position = $1', [at]),
    ],
    [
      'a read model',
      'insights',
      (at) => sql(`UPDATE projection.positions SET position = $1 WHERE model = 'insights'`, [at]),
    ],
    ['the relay', 'a.relay', withKafka('UPDATE event_log.checkpoints SET position = $1')],
    ['a Kafka group', 'a.keyloom-webhooks', (at) => useKafka({ 'session.created': at })],
    [
      'a gap',
      'a.keyloom-webhooks',
      withKafka(
        `INSERT INTO messaging.gaps (group_id, topics, position, end_position) VALUES ('a.keyloom-webhooks', '{}', $1, ${FAR})`,
      ),
    ],
  ])('%s holds back what follows its position, and is named', async (_, name, stopAt) => {
    const passed = await fail();
    await stopAt(await feedHead(storage.database));
    await fail();
    expect((await archive()).behind).toMatchObject([{ name }]);
    expect(archivedStreams()).toEqual([passed]);
  });

  test.each([
    ['a consumer that has never run', 'webhooks', 'DELETE FROM event_log.checkpoints'],
    [
      'a Kafka group without marks, as in the last release',
      'keyloom-webhooks',
      `UPDATE event_log.checkpoints SET reader = 'relay'`,
    ],
  ])('%s holds back everything', async (_, name, statement) => {
    await fail();
    await sql(statement);
    expect(await archive()).toMatchObject({ files: 0, behind: [{ name }] });
  });

  test('so does an event that waits for its topic', async () => {
    await fail();
    await useKafka();
    await sql(`INSERT INTO messaging.held_events VALUES ('a.relay', 1, 'passkey.used')`);
    expect(await archive()).toMatchObject({ files: 0, behind: [{ name: 'a.relay' }] });
  });

  test('a reader that has gone for good can be ignored, but no read model', async () => {
    const id = await fail();
    await useKafka();
    await sql(`INSERT INTO event_log.checkpoints VALUES ('webhooks', 0)`);
    expect(await archive()).toMatchObject({ files: 0, behind: [{ name: 'webhooks' }] });
    await expect(archive({ readers: { ignored: ['insights'] } })).rejects.toThrow('no reader');
    expect((await archive({ readers: { ignored: ['webhooks'] } })).behind).toEqual([]);
    expect(archivedStreams()).toEqual([id]);
  });

  test('a session stays whole until its end has been passed', async () => {
    const id = await append('session', [CREATED]);
    await sql('UPDATE event_log.checkpoints SET position = $1', [await feedHead(storage.database)]);
    await append('session', [REVOKED], id, 1);
    expect((await archive()).files).toBe(0);
  });

  test("a dead letter's event stays", async () => {
    const [kept, other] = [await fail(), await fail()];
    const [event] = await sql('SELECT id FROM event_log.events WHERE stream_id = $1', [kept]);
    for (const value of [Buffer.from(JSON.stringify(event)), Buffer.from([0, 255])])
      await storeDeadLetter(storage.database, 'webhooks', { topic: 'topic', value }, 'failed');
    expect((await archive()).kept.deadLetters).toBe(1);
    expect(archivedStreams()).toEqual([other]);
  });
});

test('of the challenges, only one that was abandoned goes', async () => {
  const challenge = (steps, started_at, firstStepSeconds = 60) => {
    const turn = { started_at };
    const all = [firstStepSeconds, 60].map((expiration_duration) => ({ expiration_duration }));
    return append('challenge', [
      { type: 'challenge.opened', data: { steps: all.slice(0, steps), turn } },
      { type: 'challenge.step.completed', data: { key: 'verify_sms', turn } },
    ]);
  };
  const abandoned = await challenge(2, unixNow() - 7200);
  await challenge(1, unixNow() - 7200);
  await challenge(2, unixNow());
  await challenge(2, unixNow() - 7200, 86_400);
  await archive();
  expect(archivedStreams()).toEqual([abandoned, abandoned]);
});

test.each([1, 100])('the last use of each passkey stays, in batches of %i', async (batchSize) => {
  const uses = ['rare', 'once', ...Array(8).fill('often'), 'rare', 'often'];
  const id = await append('passkeys', uses.map(used));
  await archive({ batchSize });
  const left = await sql('SELECT version FROM event_log.events WHERE stream_id = $1 ORDER BY 1', [
    id,
  ]);
  expect(left.map(({ version }) => version)).toEqual([2, 11, 12]);
});

describe('a writer that read a stream before it was archived', () => {
  const conflicts = (write) => write.then(() => false, isVersionConflict);

  test('cannot take a version again, or bring a session back', async () => {
    const user = await append('passkeys', ['a', 'b', 'b', 'b'].map(used));
    const id = await append('session', [CREATED, REVOKED]);
    await archive();
    expect(await conflicts(append('passkeys', [used('a'), used('a')], user, 1))).toBe(true);
    expect(await conflicts(append('session', [REVOKED], id, 1))).toBe(true);
    const snapshot = snapshotWrite(sessionStream, { appId: 'app', id }, 10, {});
    expect(await conflicts(writeAll(storage.database, [snapshot]))).toBe(true);
  });

  test('keeps its stream whole if it appends before the drop', async () => {
    const id = await append('session', [CREATED]);
    const overtaken = new (class extends ArchiveFolder {
      async write(name, content) {
        await super.write(name, content);
        if (name.endsWith('.gz')) await append('session', [REVOKED], id, 1);
      }
    })(folder);
    await archive({ folder: overtaken });
    expect(archivedStreams()).toEqual([]);
    await archive();
    expect(archivedStreams()).toEqual([id, id]);
  });
});

test("the feed's head does not go back, and lag is measured across its holes", async () => {
  await Promise.all([fail(), fail()]);
  const head = await feedHead(storage.database);
  await archive();
  expect(await feedHead(storage.database)).toBe(head);
  await sql(`INSERT INTO event_log.checkpoints VALUES ('late', $1)`, [head - 2]);
  await fail();
  expect(await feedHead(storage.database)).toBe(head + 1);
  await eventually(async () =>
    expect((await followerLag(storage.database, 'late')).seconds).toBeGreaterThan(0),
  );
});

test('the log stays append-only for everything else', async () => {
  const user = await append('user', [{ type: 'user.created', data: {} }]);
  const audited = newId('ses');
  await insertEvents(storage.database, 'app', [['session', audited, [REVOKED]]], 'root');
  const failure = await fail();
  const asArchive = (text, values) =>
    storage.database.transaction(async (inside) => {
      await inside.query(`SET LOCAL keyloom.archiving = 'on'`);
      await inside.query(text, values);
    });
  const remove = 'DELETE FROM event_log.events WHERE stream_id = $1';
  for (const attempt of [
    () => sql(remove, [failure]),
    () => asArchive(remove, [user]),
    () => asArchive(remove, [audited]),
    () => asArchive('UPDATE event_log.events SET version = 9 WHERE stream_id = $1', [failure]),
    () => asArchive('TRUNCATE event_log.events'),
  ])
    await expect(attempt()).rejects.toThrow('append-only');
});

test.each([
  ['a changed byte', (file) => writeFileSync(file, readFileSync(file).fill(1, 4, 5)), 'checksum'],
  ['a longer file', (file) => appendFileSync(file, '\0'), 'checksum'],
  ['a missing file', (file) => rmSync(file), 'missing'],
  ['a renamed file', (file) => renameSync(file, `${file}.old`), 'missing'],
  ['a missing manifest', () => rmSync(join(folder, 'SHA256SUMS')), 'SHA256SUMS'],
])('verify finds %s', async (_, damage, words) => {
  await fail();
  await archive();
  const verify = () => verifyArchive(new ArchiveFolder(folder));
  expect(await verify()).toEqual({ files: 1, events: 1, problems: [], unlisted: [] });
  damage(archiveFilesIn(folder)[0]);
  expect((await verify()).problems).toEqual([expect.stringContaining(words)]);
});

test('a folder that cannot be made drops nothing', async () => {
  const id = await fail();
  writeFileSync(join(folder, 'file'), '');
  await expect(archive({ folder: new ArchiveFolder(join(folder, 'file')) })).rejects.toThrow(
    'EEXIST',
  );
  await archive();
  expect(archivedStreams()).toEqual([id]);
});

test.each([undefined, '90', '-1d', '1.5h', '2w', '99999d'])(
  '--older-than %s is refused',
  (olderThan) =>
    expect(runCommand({}, { olderThan, to: folder })).rejects.toThrow('--older-than must be'),
);

test("the feed's emptied runs go, and later runs of the archive pass over its holes", async () => {
  const kept = () => append('user', [{ type: 'user.created', data: {} }], newId('usr'));
  const skipSequence = () => sql(`SELECT nextval('event_log.events_sequence_seq')`);
  const runsAfter = (position) =>
    sql('SELECT length FROM event_log.feed WHERE position > $1 ORDER BY position', [position]);
  const start = await feedHead(storage.database);
  for (const run of [[fail, fail], [fail, kept, ...Array(20).fill(fail)], [fail]]) {
    await skipSequence();
    for (const write of run) await write();
  }
  const head = await feedHead(storage.database);
  expect(await runsAfter(start)).toEqual([{ length: 2 }, { length: 22 }, { length: 1 }]);

  expect((await archive({ batchSize: 5 })).moved.get('user.passkey.assertion_failed')).toBe(24);
  expect(await runsAfter(start)).toEqual([{ length: 22 }, { length: 1 }]);
  expect(await feedHead(storage.database)).toBe(head);

  const places = [];
  await archive({ batchSize: 2, report: (line) => places.push(Number(/\d+/.exec(line)[0])) });
  expect(places.filter((place) => place > start).length).toBeLessThanOrEqual(2);
});
