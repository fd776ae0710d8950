import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { TetheredProcess } from '#libs/local';
import { describeWith } from '#test/describe-with';
import { ROOT } from '#test/launch';

// The arguments of each drill that CI runs. Add those of a drill that has failed, once it is fixed.
const DRILLS = ['--seed 1 --faults 25 --ceremonies 2000 --outage 10'];

describeWith(['nginx', 'java', 'mvn', 'kcat', 'git'], 'the random drill', () => {
  test.each(DRILLS)(
    'breaks no rule with %s',
    async (flags) => {
      const output = [];
      await using cleanup = new AsyncDisposableStack();
      const main = join(ROOT, 'test/drill/random/run.js');
      const drill = new TetheredProcess({
        command: [process.execPath, main, '--json', ...flags.split(' ')],
        stopSignal: 'TERM',
        onLine: (line) => output.push(line),
      });
      await cleanup.adopt(drill, () => drill.stop()).exited;

      const result = output.find((line) => line.startsWith('{"seed"'));
      if (!result?.includes('"passed":true')) throw new Error(output.join('\n'));
      const { counts, faults, rules } = JSON.parse(result);
      expect(rules.filter(({ checked }) => checked === 0)).toEqual([]);
      expect(Object.keys(faults)).toHaveLength(16);
      expect(counts['events in the archive']).toBeGreaterThan(0);
      expect(counts['events that the restore lost']).toBeGreaterThan(0);
      expect(counts['faults that overlapped another']).toBeGreaterThan(counts.faults / 2);
      expect(counts['requests with a 503 or no answer']).toBeGreaterThan(0);
    },
    900_000,
  );
});
