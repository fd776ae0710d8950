import { expect, test } from '@jest/globals';
import * as fc from 'fast-check';
import { newAppId, newId } from '#libs/contracts';
import { CommitSignal, EventStore, feedHead, readFeed, toCloudEvents } from '#libs/event-store';
import { passkeysStream } from '#libs/streams';
import { newPasskey } from '#test/given';
import { useDatabase } from '#test/storage';
import { catchUpWith, register, remove } from '../../apps/ceremonies/src/domain/passkeys.js';
import { hasPasskey } from '../../apps/projection/src/has-passkey/has-passkey.read-model.js';
import { projectionSchema } from '../../apps/projection/src/migrations/projection.schema.js';

const storage = useDatabase([projectionSchema]);

function decide(action, state, userId) {
  const change = { userId, sessionId: '', now: 1 };
  if (action === 'revoke')
    return catchUpWith({ id: userId, generation: state.generation + 1 }, state, 1);
  if (action === 'remove') return remove(state, [state.passkeys[0]?.id], 'user', change);
  const passkey = newPasskey(newId('tok'));
  return register(state, passkey, change);
}

test('has_passkey converges under any order, batching and duplicates', async () => {
  const { database } = storage;
  const store = new EventStore(database, new CommitSignal(database));
  const action = fc.constantFrom('register', 'register', 'remove', 'revoke');
  const history = fc.array(fc.tuple(fc.nat(1), action), { minLength: 2, maxLength: 12 });

  const converges = fc.asyncProperty(history, fc.gen(), async (actions, generate) => {
    const [appId, users] = [newAppId(), [newId('usr'), newId('usr')]];
    const start = await feedHead(database);
    for (const [who, what] of actions) {
      const id = users[who];
      await store.execute(
        passkeysStream,
        { appId, id },
        { decide: (state) => decide(what, state, id) },
      );
    }
    const events = toCloudEvents((await readFeed(database, start, 1000)).events);
    const repeated = [...events, ...generate(fc.subarray, events)];
    const arrivals = [...generate(fc.shuffledSubarray, repeated, { minLength: repeated.length })];
    while (arrivals.length > 0) {
      await hasPasskey.apply(
        database,
        arrivals.splice(0, generate(fc.integer, { min: 1, max: 3 })),
      );
    }
    for (const id of users) {
      const [row] = await database.query(
        'SELECT * FROM projection.has_passkey WHERE user_id = $1',
        [id],
      );
      const { passkeys } = await store.load(passkeysStream, { appId, id });
      expect(row?.passkey_count ?? 0).toBe(passkeys.length);
    }
  });
  await fc.assert(converges, { seed: 3, numRuns: 100 });
});
