import { beforeAll, describe, expect, test } from '@jest/globals';
import { NewerRelease, newId } from '#libs/contracts';
import { insertEvents, useDatabase } from '#test/storage';
import { race } from '#test/waiting';
import { ModelFollower } from '../../apps/projection/src/feed-models/model-follower.js';
import { projectionSchema } from '../../apps/projection/src/migrations/projection.schema.js';
import { FEED_MODELS, rebuildFeedModel } from '../../apps/projection/src/projection.module.js';

const storage = useDatabase([projectionSchema]);
const sql = (text, values) => storage.database.query(text, values);
const catchUp = (model) => new ModelFollower(storage.database, model).catchUp(60_000);
const rowsOf = ({ tables }) =>
  Promise.all(tables.map(({ table, key }) => sql(`SELECT * FROM ${table} ORDER BY ${key.join()}`)));

// With their five events each, more than a page.
const USERS = 450;

/** A user with a passkey that becomes synced at its first use. Every third then loses it. */
function streamsOf(n) {
  const user_id = newId('usr');
  const credential = { credential_id: `c${n}`, aaguid: 'a', authenticator_name: n % 2 ? 'A' : '' };
  const change = (type, passkey_count, backup_state) => ({
    type: `user.passkey.${type}`,
    data: { user_id, passkey_count, credential: { ...credential, backup_state } },
  });
  const used = { type: 'user.passkey.used', data: { credential_id: `c${n}`, backup_state: true } };
  return [
    ['user', user_id, [{ type: 'user.created', data: { user_id } }]],
    ['session', newId('ses'), [{ type: 'user.session.created', data: { login_method: 'otp' } }]],
    [
      'passkeys',
      user_id,
      [change('registered', 1, false), used, n % 3 ? used : change('deleted', 0, true)],
    ],
  ];
}

const append = (appId, streams) => insertEvents(storage.database, appId, streams, 'root');

const totalsOf = async (appId) =>
  (
    await sql(
      `SELECT metric || ' ' || sum(count) || ' ' || max(label) AS total FROM projection.insight_counts
       WHERE app_id = $1 GROUP BY metric ORDER BY metric`,
      [appId],
    )
  ).map(({ total }) => total.trim());

beforeAll(async () => {
  const streams = Array.from({ length: USERS }, (_, n) => streamsOf(n)).flat();
  await append('one', streams);
  // The same events in another order: every passkey comes before its user.
  for (const type of ['passkeys', 'session', 'user']) {
    await append(
      'two',
      streams.filter(([each]) => each === type),
    );
  }
  // Each replica reads the same pages.
  for (const model of FEED_MODELS.values()) await race(4, () => catchUp(model));
});

test('each event counts once, whatever its order and however many replicas read it', async () => {
  for (const appId of ['one', 'two']) {
    expect(await totalsOf(appId)).toEqual([
      ...['passkeys 300 A', 'registrations 450', 'sign_ins 450', 'synced_passkeys 300'],
      ...['users 450', 'users_with_passkey 300'],
    ]);
  }
});

describe.each([
  [
    'insights',
    [
      "UPDATE projection.insight_counts SET count = 7 WHERE metric = 'users'",
      "DELETE FROM projection.insight_counts WHERE metric = 'sign_ins'",
      "INSERT INTO projection.insight_counts VALUES ('one', '2020-01-01', 'failures', 'x', 1, '')",
      'UPDATE projection.insight_passkeys SET is_synced = false',
    ],
  ],
  [
    'audit',
    [
      "UPDATE projection.audit SET actor = 'nobody'",
      "DELETE FROM projection.audit WHERE app_id = 'two'",
    ],
  ],
])('a rebuild of %s', (name, damages) => {
  const model = FEED_MODELS.get(name);
  const rebuild = () => rebuildFeedModel(storage.database, model, () => {});

  test('corrects its rows, and makes again what was dropped', async () => {
    await catchUp(model);
    const before = await rowsOf(model);
    for (const damage of damages) await sql(damage);
    expect(await rowsOf(model)).not.toEqual(before);
    await rebuild();
    expect(await rowsOf(model)).toEqual(before);

    await sql(`DROP TABLE ${model.tables.map(({ table }) => table).join()}`);
    await sql('DELETE FROM projection.positions WHERE model = $1', [name]);
    await expect(catchUp(model)).rejects.toThrow(`keyloom rebuild ${name}`);
    await rebuild();
    await catchUp(model);
    expect(await rowsOf(model)).toEqual(before);
  });

  test('loses and repeats nothing while events arrive and are followed', async () => {
    let isRebuilt = false;
    const traffic = async () => {
      for (let n = 0; !isRebuilt; n++) {
        await append(name, streamsOf(n));
        await catchUp(model);
      }
    };
    await Promise.all([rebuild().finally(() => (isRebuilt = true)), traffic()]);
    await catchUp(model);
    const followed = await rowsOf(model);
    await rebuild();
    expect(await rowsOf(model)).toEqual(followed);
  });
});

test('a model waits at an event that it does not know', async () => {
  await append('one', [['user', newId('usr'), [{ type: 'user.merged', data: {} }]]]);
  for (const model of FEED_MODELS.values())
    await expect(catchUp(model)).rejects.toThrow(NewerRelease);
});
