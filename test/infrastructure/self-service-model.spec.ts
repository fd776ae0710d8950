import { expect, test } from '@jest/globals';
import * as fc from 'fast-check';
import { createDatabase, launch, newSecrets } from '#test/launch';
import { movableClock } from '#test/movable-clock';
import { startReceiver } from '#test/receiver';
import { selfServiceScript } from '../model/scripts.js';
import { SelfServiceScenario } from '../model/self-service-scenario.js';

const seed = Number(process.env.MODEL_SEED ?? 11);
const numRuns = Number(process.env.MODEL_RUNS ?? 24);

test(
  'with clones, disputes and recoveries in any interleaving, the service allows what the model does',
  async () => {
    const [inbox, outcomes, clock] = [await startReceiver(), new Set(), movableClock()];
    const env = { ...newSecrets(), DATABASE_URL: await createDatabase(), RATE_LIMITS: 'off' };
    const { target, stop } = await launch(['start'], { ...env, ...clock.env });
    let shift = 0;
    const movable = { ...target, passTime: (seconds) => clock.shiftTo((shift += seconds)) };
    const agrees = fc.asyncProperty(
      fc.constantFrom('strict', 'compatible'),
      selfServiceScript,
      async (level, actions) =>
        (await SelfServiceScenario.start(movable, inbox, level, outcomes)).play(actions),
    );
    await fc.assert(agrees, { seed, numRuns, endOnFailure: true }).finally(stop);

    const requests = ['dispute', 'release', 'ask', 'begin step-up', 'answer step', 'remove'];
    const wanted = [
      ...requests.flatMap((name) => [`${name} allowed`, `${name} refused`]),
      ...['clone refused', 'cancel allowed', 'own recovery completed'],
    ];
    expect(wanted.filter((outcome) => !outcomes.has(outcome))).toEqual([]);
  },
  180_000 + numRuns * 10_000,
);
