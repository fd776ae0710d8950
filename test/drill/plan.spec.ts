import { expect, test } from '@jest/globals';
import { drawPlan, FEWEST_FAULTS, needsOf } from './random/plan.js';

const planFor = (seed, faults) => drawPlan({ seed, faults, ceremonies: 5000, outage: 150 });

test('a seed always draws the same plan, and another seed another', () => {
  expect(planFor(1, 200)).toEqual(planFor(1, 200));
  expect(planFor(1, 200)).not.toEqual(planFor(2, 200));
});

test.each([FEWEST_FAULTS, 30, 200])(
  'a plan of %i faults has every kind, and none comes before one that it needs',
  (count) => {
    for (let seed = 0; seed < 100; seed++) {
      const faults = planFor(seed, count).flatMap((each, burst) =>
        each.faults.map((fault) => ({ ...fault, burst })),
      );
      const burstOf = (kind) => faults.find((fault) => fault.kind === kind).burst;
      expect(faults).toHaveLength(count);
      expect(new Set(faults.map(({ kind }) => kind)).size).toBe(16);
      for (const fault of faults)
        expect(fault.burst).toBeGreaterThanOrEqual(Math.max(...needsOf(fault).map(burstOf)));
      const ofNotices = faults.filter(
        ({ target, burst }) => target?.endsWith('notices') && burst > burstOf('upgrade'),
      );
      expect(ofNotices.map(({ kind }) => kind)).toEqual(
        expect.arrayContaining(['kill', 'pause', 'black hole']),
      );
    }
  },
);
