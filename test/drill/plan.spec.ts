import { expect, test } from '@jest/globals';
import { drawPlan, FEWEST_FAULTS } from './random/plan.js';

const planFor = (seed, faults) => drawPlan({ seed, faults, ceremonies: 5000, outage: 150 });

test('a seed always draws the same plan, and another seed another', () => {
  expect(planFor(1, 200)).toEqual(planFor(1, 200));
  expect(planFor(1, 200)).not.toEqual(planFor(2, 200));
});

test.each([FEWEST_FAULTS, 20, 200])(
  'a plan of %i faults has every kind, and upgrades before those that test this release',
  (count) => {
    for (let seed = 0; seed < 100; seed++) {
      const bursts = planFor(seed, count).map(({ faults }) => faults.map(({ kind }) => kind));
      const burstOf = (kind) => bursts.findIndex((kinds) => kinds.includes(kind));
      expect(bursts.flat()).toHaveLength(count);
      expect(new Set(bursts.flat()).size).toBe(12);
      for (const kind of ['switchover', 'master key rotation', 'compaction', 'archive'])
        expect(burstOf(kind)).toBeGreaterThan(burstOf('upgrade'));
    }
  },
);
