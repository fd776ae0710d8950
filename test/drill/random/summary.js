import { isUnanswered, succeeded } from './check-history.js';

const EXAMPLES = 3;

/** The counts of a run, with a few examples of each rule that it broke. */
export function summarize(settings, { ceremonies, faults, history, verdicts, problems }) {
  const { requests, log, subscriber } = history;
  // The subscriber's outage is long enough to overlap anything, so it does not count.
  const brief = faults.filter(({ kind }) => kind !== 'subscriber outage');
  const overlaps = (fault) =>
    brief.some(
      (other) => other !== fault && other.began < fault.ended && fault.began < other.ended,
    );
  const kinds = Map.groupBy(faults, ({ kind }) => kind);
  const rules = Object.entries(verdicts).map(([rule, { checked, violations }]) => ({
    ...{ rule, checked, broken: violations.length },
    examples: violations.slice(0, EXAMPLES),
  }));
  return {
    seed: settings.seed,
    passed: problems.length === 0 && rules.every(({ broken }) => broken === 0),
    counts: {
      seconds: Math.round(performance.now() / 1000),
      ceremonies,
      faults: faults.length,
      'faults that overlapped another': brief.filter(overlaps).length,
      requests: requests.length,
      'requests that succeeded': requests.filter(succeeded).length,
      'requests with a 503 or no answer': requests.filter(isUnanswered).length,
      events: log.length,
      // The restore brings archived events back, and a later archive takes them again.
      'events in the archive': new Set(history.archived).size,
      'events that the restore lost': log.filter(({ isLost }) => isLost).length,
      notices: history.notices.length,
      webhooks: subscriber.accepted.length,
    },
    faults: Object.fromEntries([...kinds].map(([kind, all]) => [kind, all.length])),
    rules,
    problems: problems.slice(0, 20),
  };
}

export function printSummary({ seed, passed, counts, faults, rules, problems }) {
  const printCount = (count, name) => console.log(`${String(count).padStart(8)}  ${name}`);
  for (const group of [counts, faults]) {
    console.log();
    for (const [name, count] of Object.entries(group)) printCount(count, name);
  }
  console.log();
  for (const { rule, checked, broken, examples } of rules) {
    printCount(checked, `${rule}: ${broken === 0 ? 'held' : `BROKEN ${broken} times`}`);
    for (const example of examples) console.log(JSON.stringify(example));
  }
  for (const problem of problems) console.log(problem);
  console.log(`\nSeed ${seed} ${passed ? 'passed' : 'failed'}.`);
}
