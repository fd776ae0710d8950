import { setTimeout as sleep } from 'node:timers/promises';
import { freePort, runKeyloom } from '../../support/launch.js';
import { checkHistory, EVENTUAL_RULES } from './check-history.js';
import { Client } from './client.js';
import { faultsOn } from './faults.js';
import { gatherEffects } from './gather.js';
import { Load } from './load.js';
import { drawPlan, needsOf } from './plan.js';
import { requireNoAlarm } from './restore.js';
import { startStage } from './stage.js';
import { Subscriber } from './subscriber.js';

const STALL_MS = 120_000;
const CATCH_UP_MS = 120_000;
// A crash, or a fault that Keyloom did not expect, in the words of Keyloom's log or of Node.
const ALARMING = /a request failed|"level":"fatal"|^Node\.js v\d|^FATAL ERROR/;

/** Runs one drill. `problems` lists what went wrong beside the rules, such as a crash. */
export async function runDrill(settings, { folder, stopping, say, log }) {
  await using cleanup = new AsyncDisposableStack();
  const problems = [];
  const stage = await startStage(folder, cleanup, (name, line) => {
    if (ALARMING.test(line)) problems.push(`${name} logged ${line}`);
    log(name, line);
  });
  const subscriber = cleanup.adopt(new Subscriber(await freePort()), (it) => it.stop());
  await subscriber.start();
  const failing = new AbortController();
  const signal = AbortSignal.any([stopping, failing.signal]);
  const fail = (error) => (problems.push(error.stack), failing.abort());
  const client = new Client(stage.port, stage.env.MANAGEMENT_API_KEY, signal);
  cleanup.defer(() => client.pool.destroy());
  await client.createApp(subscriber);

  const load = new Load(client, settings.seed, settings.ceremonies);
  load.finished.catch(fail);
  const notes = { replacements: [] };
  const inject = faultsOn({ stage, client, load, subscriber, notes, seed: settings.seed, signal });
  const faults = await play(settings, { load, inject, signal, fail, say });
  await load.stop().catch(() => {});
  say(`${load.ceremonies} ceremonies are done; checking`);

  if (!signal.aborted) {
    const { status, stderr } = await runKeyloom(['archive', 'verify', stage.archiveFolder], {});
    if (status !== 0) problems.push(stderr);
    await requireNoAlarm(stage).catch(({ message }) => problems.push(message));
  }

  // A delivery's wait doubles, so its next try can be as far off as the outage was long, and more.
  const outage = faults.find(({ kind }) => kind === 'subscriber outage');
  const lastRetry = outage ? outage.ended + outage.ms * 1.5 : 0;
  const deadline = Math.max(lastRetry, performance.now()) + CATCH_UP_MS;
  for (;;) {
    const effects = await gatherEffects(stage, subscriber, notes.restore);
    const { replacements, noticesOn } = notes;
    const history = { requests: client.requests, replacements, noticesOn, ...effects };
    const verdicts = checkHistory(history);
    const isBehind = EVENTUAL_RULES.some((rule) => verdicts[rule].violations.length > 0);
    if (!isBehind || signal.aborted || performance.now() > deadline)
      return { ceremonies: load.ceremonies, faults, history, verdicts, problems };
    await sleep(2000);
  }
}

/** Starts each burst when the traffic has got that far. Returns the faults, with their times. */
async function play(settings, { load, inject, signal, fail, say }) {
  const played = [];
  const running = [];
  const latestOf = new Map();
  const awaitNeeds = (fault) => Promise.all(needsOf(fault).map((each) => latestOf.get(each)));

  async function reach(count) {
    let [seen, seenAt] = [load.ceremonies, Date.now()];
    while (load.ceremonies < count && !signal.aborted) {
      if (load.ceremonies > seen) [seen, seenAt] = [load.ceremonies, Date.now()];
      if (Date.now() - seenAt > STALL_MS) fail(new Error('the traffic did not recover'));
      await sleep(20);
    }
  }

  async function run(fault) {
    await awaitNeeds(fault);
    await sleep(fault.delayMs);
    if (signal.aborted) return;
    const record = { ...fault, began: performance.now() };
    const name = [fault.kind, fault.target].filter(Boolean).join(': ');
    say(`fault ${played.push(record)} after ${load.ceremonies} ceremonies, ${name}`);
    await inject[fault.kind](fault).catch(fail);
    record.ended = performance.now();
  }

  for (const { after, faults } of drawPlan(settings)) {
    await reach(after);
    // The whole burst waits for what an earlier one began, so that its faults still overlap.
    await Promise.all(faults.map(awaitNeeds));
    for (const fault of faults) {
      running.push(run(fault));
      latestOf.set(fault.kind, running.at(-1));
    }
  }
  await Promise.all(running);
  // The cluster must also work once the last fault is over.
  await reach(Math.max(settings.ceremonies, load.ceremonies + 100));
  return played;
}
