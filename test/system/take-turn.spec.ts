import { expect, jest, test } from '@jest/globals';
import { migrate, SqlMigration, sqlOn, takeTurn } from '#libs/database';
import { useDatabase } from '#test/storage';
import { eventually } from '#test/waiting';

const storage = useDatabase();

async function holdTurn(name, options) {
  const client = await storage.database.connectAlone();
  await takeTurn(sqlOn(client), name, options);
  return client;
}

/** Waits until another session has asked for a lock several times. */
async function keepsAsking(holder) {
  const times = new Set();
  await eventually(async () => {
    const polls = await storage.database.query(
      `SELECT query_start::text AS at FROM pg_stat_activity
       WHERE datname = current_database() AND pid <> $1 AND query LIKE 'SELECT pg_try_advisory%'`,
      [holder.processID],
    );
    for (const { at } of polls) times.add(at);
    expect(times.size).toBeGreaterThan(2);
  });
}

test('a turn is waited for until its holder leaves, and the wait is told once', async () => {
  const [holder, onWait, onTurn] = [await holdTurn('work'), jest.fn(), jest.fn()];
  const waiter = holdTurn('work', { onWait }).finally(onTurn);
  await keepsAsking(holder);
  expect(onTurn).not.toHaveBeenCalled();
  await holder.end();
  await (await waiter).end();
  expect(onWait).toHaveBeenCalledTimes(1);
});

test('shared turns do not wait for each other', async () => {
  const options = { isShared: true, onWait: jest.fn() };
  const holders = [await holdTurn('shared', options), await holdTurn('shared', options)];
  await Promise.all(holders.map((holder) => holder.end()));
  expect(options.onWait).not.toHaveBeenCalled();
});

test("a migration waits for another process's", async () => {
  class CreateNotes1900000000000 extends SqlMigration {
    sql = 'CREATE TABLE later.notes ()';
  }
  const tables = () => storage.database.query("SELECT FROM pg_tables WHERE tablename = 'notes'");
  const holder = await holdTurn('keyloom.migrations');
  const done = migrate(storage.url, [{ name: 'later', migrations: [CreateNotes1900000000000] }]);
  await keepsAsking(holder);
  expect(await tables()).toEqual([]);
  await holder.end();
  await done;
  expect(await tables()).toHaveLength(1);
});
