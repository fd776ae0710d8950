import { prepareDatabase, startStandalone, WITHOUT_LIMITS_AND_LOGS } from '../keyloom.js';
import { alternate, lossOf, round, runRound } from '../load.js';
import { threadCpuMs } from '../proc.js';

const POPULATION = 3200;
// V8's helpers collect garbage and compile, which a profile of the main thread does not show.
const THREADS = { main: /^MainThread/, v8_helpers: /^V8Worker/, libuv: /^libuv/ };

/** The operation, and a function that says how much CPU each kind of thread has used for one so far. */
function metered(server, operation) {
  const read = (pattern) => threadCpuMs(server.pids.standalone, pattern);
  const before = Object.entries(THREADS).map(([name, pattern]) => [name, pattern, read(pattern)]);
  let count = 0;
  return {
    run: (client) => {
      count++;
      return server[operation](client);
    },
    cpuMsByThread: () =>
      Object.fromEntries(
        before.map(([name, pattern, ms]) => [name, round((read(pattern) - ms) / count)]),
      ),
  };
}

/**
 * What rate limits and request logs cost. The machine drifts by more than that within seconds, so
 * the rounds are many and short. Two servers of each kind show how far equal servers differ.
 */
export default async function measureOverhead({ postgresPid }, isQuick) {
  await using cleanup = new AsyncDisposableStack();
  const start = async (settings) =>
    startStandalone({ cleanup, postgresPid }, await prepareDatabase(POPULATION), settings);
  const servers = {
    shipped: await start(),
    bare: await start(WITHOUT_LIMITS_AND_LOGS),
    second_shipped: await start(),
    second_bare: await start(WITHOUT_LIMITS_AND_LOGS),
  };

  async function measure(operation, warmUpSeconds) {
    const entries = {};
    const meters = {};
    for (const [name, server] of Object.entries(servers)) {
      await runRound(server, (client) => server[operation](client), warmUpSeconds);
      meters[name] = metered(server, operation);
      entries[name] = [server, meters[name].run];
    }
    const results = await alternate(entries, {
      rounds: isQuick ? 6 : 40,
      seconds: 1,
      warmUpSeconds: 1,
    });
    for (const name in results) results[name].cpu_ms_by_thread = meters[name].cpuMsByThread();
    const ratesOf = (...names) => names.flatMap((name) => results[name].rates);
    return {
      cost: lossOf(ratesOf('shipped', 'second_shipped'), ratesOf('bare', 'second_bare')),
      between_equals: {
        shipped: lossOf(ratesOf('shipped'), ratesOf('second_shipped')),
        bare: lossOf(ratesOf('bare'), ratesOf('second_bare')),
      },
      ...results,
    };
  }
  return { sign_in: await measure('signIn', 15), refresh: await measure('refresh', 4) };
}
