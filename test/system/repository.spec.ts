import { expect, test } from '@jest/globals';
import { Unavailable } from '#libs/contracts';
import { ReadOnlyServer, withTable } from '#libs/database';
import { freePort, query } from '#test/launch';
import { useDatabase, withDatabase } from '#test/storage';

const storage = useDatabase();
const setting = {
  schema: 'pg_catalog',
  name: 'pg_settings',
  columns: { name: { type: 'text', primary: true }, setting: { type: 'text' } },
};
const timeoutOn = (database) =>
  withTable(database, setting, (table) => table.findOneBy({ name: 'statement_timeout' }));

test.each(['session', 'transaction'])('TypeORM has the time limit, in %s mode', (poolMode) =>
  withDatabase({ url: storage.url, directUrl: storage.url, poolMode }, async (database) => {
    expect(await timeoutOn(database)).toMatchObject({ setting: '8000' });
  }),
);

test('TypeORM is unavailable when the database is gone', async () => {
  const gone = withDatabase(`postgres://keyloom@127.0.0.1:${await freePort()}/gone`, timeoutOn);
  await expect(gone).rejects.toThrow(Unavailable);
});

test('TypeORM refuses a read-only server, at first use and later, and then recovers', () =>
  withDatabase(storage.url, async (database) => {
    const name = new URL(storage.url).pathname.slice(1);
    const alter = (change) =>
      query(storage.url, `BEGIN READ WRITE; ALTER DATABASE ${name} ${change}; COMMIT`);
    await alter('SET default_transaction_read_only = on');
    await expect(timeoutOn(database)).rejects.toThrow(ReadOnlyServer);
    await alter('RESET ALL');
    await timeoutOn(database);

    await alter('SET default_transaction_read_only = on');
    await database.pool.query('SET default_transaction_read_only = on');
    await expect(timeoutOn(database)).rejects.toThrow(ReadOnlyServer);
  }));
