import { expect, test } from '@jest/globals';
import { unixNow } from '#libs/contracts';
import { Keyring, keysSchema, RootKey } from '#libs/keys';
import { Tokens } from '#libs/tokens';
import { newSecrets } from '#test/launch';
import { useDatabase } from '#test/storage';

const storage = useDatabase([keysSchema]);

test('two services understand each other at each step of a rotation, whichever hears of it first', async () => {
  const { database } = storage;
  const masterKeys = [newSecrets().MASTER_KEY];
  const [early, late] = [
    await Keyring.open(database, masterKeys),
    await Keyring.open(database, masterKeys),
  ];
  const call = async (from) =>
    (await new Tokens(from).sign('assertion_request', 'app', { exp: unixNow() + 60 })).token;
  const statusAt = async (to, token) =>
    (await new Tokens(to).check('assertion_request', 'app', token)).status;
  const fromBefore = await call(early);

  for (const step of [{ newest: 2 }, { newest: 3 }, { active: 3 }]) {
    await late.refresh();
    await database.transaction(async (sql) =>
      (await RootKey.lock(sql)).update(sql, masterKeys, step),
    );
    await early.refresh();
    expect(await statusAt(early, await call(late))).toBe('valid');
    expect(await statusAt(late, await call(early))).toBe('valid');
  }
  expect(await statusAt(early, fromBefore)).toBe('invalid');
});
