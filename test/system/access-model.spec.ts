import { expect, test } from '@jest/globals';
import * as fc from 'fast-check';
import { createDatabase, launch, newSecrets } from '#test/launch';
import { startReceiver } from '#test/receiver';
import { Scenario } from '../model/scenario.js';
import { script } from '../model/scripts.js';

// MODEL_SEED and MODEL_RUNS look further than the usual run does.
const seed = Number(process.env.MODEL_SEED ?? 11);
const numRuns = Number(process.env.MODEL_RUNS ?? 16);

test(
  'in any interleaving, the service allows exactly what the model does',
  async () => {
    const [inbox, outcomes] = [await startReceiver(), new Set()];
    // A database of its own, because some actions lock a table.
    const env = { ...newSecrets(), DATABASE_URL: await createDatabase(), RATE_LIMITS: 'off' };
    const { target, stop } = await launch(['start'], env);
    const agrees = fc.asyncProperty(
      fc.constantFrom('strict', 'compatible'),
      script,
      async (level, actions) =>
        (await Scenario.start(target, inbox, level, outcomes)).play(actions),
    );
    await fc.assert(agrees, { seed, numRuns, endOnFailure: true }).finally(stop);

    // A run that never reached a refusal, or only refusals, would prove little.
    const requests = [
      ...['sign-in', 'finalize', 'refresh', 'begin registration', 'finish registration'],
      ...['begin step-up', 'answer step', 'collect', 'remove', 'revoke all', 'revoke others'],
    ];
    expect(outcomes).toEqual(
      new Set(requests.flatMap((name) => [`${name} allowed`, `${name} refused`])),
    );
  },
  180_000 + numRuns * 5000,
);
