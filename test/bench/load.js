import { setTimeout as sleep } from 'node:timers/promises';
import { cpuMs } from './proc.js';

export const CLIENTS = 32;
const MAX_OPERATIONS = 5_000_000;
const QUIET_WINDOW_MS = 200;
const MAX_SETTLE_MS = 10_000;
const MAX_KEPT_SESSIONS = 2000;

export const percentile = (values, share) =>
  values.toSorted((a, b) => a - b)[Math.min(Math.floor(values.length * share), values.length - 1)];
export const median = (values) => percentile(values, 0.5);

export function check(condition, message) {
  if (!condition) throw new Error(`wrong answer: ${message}`);
}

export const claimsOf = (token) => JSON.parse(Buffer.from(token.split('.')[1], 'base64url'));

/** Each client has a queue of sessions, so that its refreshes go round many users. */
export function keepSession(queue, session) {
  if (queue.push(session) > MAX_KEPT_SESSIONS) queue.shift();
}

/** One round. Its clock stops only when the contestant has dealt with every event that it caused. */
export async function runRound(
  contestant,
  operation,
  seconds,
  { perSecond, clients = CLIENTS } = {},
) {
  const readCpu = () => [
    cpuMs(Object.values(contestant.pids)),
    cpuMs([contestant.postgresPid]),
    process.cpuUsage(),
  ];
  const [serverBefore, databaseBefore, loadBefore] = readCpu();
  const latencies = [];
  const started = performance.now();
  const runClient = async (client) => {
    for (
      let turn = 0;
      performance.now() - started < seconds * 1000 && latencies.length < MAX_OPERATIONS;
      turn++
    ) {
      if (perSecond)
        await sleep(
          Math.max(started + ((turn * clients + client) * 1000) / perSecond - performance.now(), 0),
        );
      const began = performance.now();
      await operation(client);
      latencies.push(performance.now() - began);
    }
  };
  await Promise.all(Array.from({ length: clients }, (_, client) => runClient(client)));
  await contestant.drain();
  const elapsed = (performance.now() - started) / 1000;
  const [server, database, load] = readCpu();
  const { length: count } = latencies;
  return {
    rate: count / elapsed,
    p50_ms: percentile(latencies, 0.5),
    p99_ms: percentile(latencies, 0.99),
    server_cpu_ms: (server - serverBefore) / count,
    database_cpu_ms: (database - databaseBefore) / count,
    load_cpu_ms: (load.user + load.system - loadBefore.user - loadBefore.system) / 1000 / count,
  };
}

/** Runs `operation` about `count` times, shared among the clients, and answers how many. */
export async function repeat(operation, count) {
  const turns = Math.ceil(count / CLIENTS);
  const runClient = async (client) => {
    for (let turn = 0; turn < turns; turn++) await operation(client);
  };
  await Promise.all(Array.from({ length: CLIENTS }, (_, client) => runClient(client)));
  return turns * CLIENTS;
}

export const round = (value) => Number(value.toPrecision(3));

/** Waits, off the clock, until a contestant's compiler and collector no longer slow the next one. */
async function settle({ pids }) {
  const deadline = Date.now() + MAX_SETTLE_MS;
  let usedMs;
  do {
    const before = cpuMs(Object.values(pids));
    await sleep(QUIET_WINDOW_MS);
    usedMs = cpuMs(Object.values(pids)) - before;
  } while (usedMs > QUIET_WINDOW_MS / 5 && Date.now() < deadline);
}

/**
 * Warms each entry up, runs them in turn `rounds` times, and answers each figure's median. Every
 * other round runs backwards, so that a machine that drifts favours no place in the order.
 */
export async function alternate(entries, { rounds, seconds, warmUpSeconds }) {
  const inOrder = Object.entries(entries);
  const results = Object.fromEntries(inOrder.map(([name]) => [name, []]));
  for (let number = 0; number <= rounds; number++) {
    for (const [name, [contestant, operation]] of number % 2 ? inOrder : inOrder.toReversed()) {
      const result = await runRound(contestant, operation, number === 0 ? warmUpSeconds : seconds);
      console.error(
        `${number === 0 ? 'warm-up' : `round ${number}`}, ${name}: ${round(result.rate)} a second`,
      );
      if (number > 0) results[name].push(result);
      await settle(contestant);
    }
  }
  const summarize = (all) => ({
    ...Object.fromEntries(
      Object.keys(all[0]).map((key) => [key, round(median(all.map((each) => each[key])))]),
    ),
    rates: all.map(({ rate }) => Number(rate.toFixed(1))),
  });
  return Object.fromEntries(Object.entries(results).map(([name, all]) => [name, summarize(all)]));
}

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
const toPercent = (share) => Number((share * 100).toFixed(1));

/** The share of the rate that is lost, round by round, and the half-width of its 95% interval. */
export function lossOf(rates, against) {
  const logs = rates.map((rate, index) => Math.log(rate / against[index]));
  const center = mean(logs);
  const error = Math.sqrt(mean(logs.map((log) => (log - center) ** 2)) / (logs.length - 1));
  return { percent: toPercent(1 - Math.exp(center)), plus_or_minus: toPercent(2 * error) };
}
