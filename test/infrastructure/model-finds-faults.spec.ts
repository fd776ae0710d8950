import { expect, test } from '@jest/globals';
import * as fc from 'fast-check';
import { describeWith } from '#test/describe-with';
import { buildCommit } from '#test/last-release';
import { createDatabase, launch, newSecrets } from '#test/launch';
import { startReceiver } from '#test/receiver';
import { Disagreement, Scenario } from '../model/scenario.js';
import { script } from '../model/scripts.js';

// Release 0.2.0 breaks each of these rules, and so shows that the model-based test can see them.
const RELEASE = 'c914b9c';
const RULES = [
  'a weak proof must not wake up',
  'a recovery is required',
  'a newer link replaced it',
  'a passkey for another RP ID is guarded',
  'a write in flight is fenced',
];

describeWith(['git'], 'the model-based test', () => {
  test('finds by itself each way round a passkey that release 0.2.0 has', async () => {
    const env = { ...newSecrets(), DATABASE_URL: await createDatabase(), RATE_LIMITS: 'off' };
    const released = await launch(['start'], env, await buildCommit(RELEASE));
    const [target, inbox] = [{ ...released.target, isReleased: true }, await startReceiver()];
    const unseen = new Set(RULES);
    try {
      for (const actions of await fc.sample(script, { seed: 11, numRuns: 300 })) {
        const scenario = await Scenario.start(target, inbox, 'strict', new Set());
        await scenario.play(actions).catch((error) => {
          if (!(error instanceof Disagreement)) throw error;
          unseen.delete(error.rule);
        });
        if (unseen.size === 0) break;
      }
    } finally {
      await released.stop();
    }
    expect([...unseen]).toEqual([]);
  }, 900_000);
});
