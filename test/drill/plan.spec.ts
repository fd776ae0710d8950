import { expect, test } from '@jest/globals';
import { drawPlan, FEWEST_FAULTS, NEEDS } from './random/plan.js';

const planFor = (seed, faults) => drawPlan({ seed, faults, ceremonies: 5000, outage: 150 });

test('a seed always draws the same plan, and another seed another', () => {
  expect(planFor(1, 200)).toEqual(planFor(1, 200));
  expect(planFor(1, 200)).not.toEqual(planFor(2, 200));
});

test.each([FEWEST_FAULTS, 30, 200])(
  'a plan of %i faults has every kind, and none comes before one that it needs',
  (count) => {
    for (let seed = 0; seed < 100; seed++) {
      const bursts = planFor(seed, count).map(({ faults }) => faults.map(({ kind }) => kind));
      const burstOf = (kind) => bursts.findIndex((kinds) => kinds.includes(kind));
      expect(bursts.flat()).toHaveLength(count);
      expect(new Set(bursts.flat()).size).toBe(16);
      for (const [kind, needs] of Object.entries(NEEDS))
        expect(burstOf(kind)).toBeGreaterThanOrEqual(Math.max(...needs.map(burstOf)));
    }
  },
);
