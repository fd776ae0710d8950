import { copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { newFolder } from '../../support/launch.js';
import { summarizeProfile } from '../cpu-profile.js';
import { prepareDatabase, startStandalone, WITHOUT_LIMITS_AND_LOGS } from '../keyloom.js';
import { check, round, runRound } from '../load.js';

const nowInMicroseconds = () => Number(process.hrtime.bigint() / 1000n);

function cpuSplitOf({ server_cpu_ms, database_cpu_ms, load_cpu_ms }) {
  const parts = { keyloom: server_cpu_ms, postgres: database_cpu_ms, load: load_cpu_ms };
  const total = server_cpu_ms + database_cpu_ms + load_cpu_ms;
  return Object.fromEntries(
    Object.entries(parts).map(([name, ms]) => [
      name,
      { ms_each: round(ms), percent: Math.round((ms / total) * 100) },
    ]),
  );
}

async function profileWith(settings, stage, isQuick, keepAs) {
  const file = join(newFolder(), 'main.cpuprofile');
  const keyloom = await startStandalone(stage, await prepareDatabase(3200), {
    ...settings,
    NODE_OPTIONS: `--cpu-prof --cpu-prof-dir="${join(file, '..')}" --cpu-prof-name=main.cpuprofile`,
  });
  async function run(operation, warmUpSeconds, seconds) {
    await runRound(keyloom, operation, warmUpSeconds);
    const from = nowInMicroseconds();
    const figures = await runRound(keyloom, operation, seconds);
    return { figures, from, to: nowInMicroseconds() };
  }
  const rounds = {
    sign_in: await run((client) => keyloom.signIn(client), ...(isQuick ? [5, 5] : [20, 40])),
    refresh: await run((client) => keyloom.refresh(client), ...(isQuick ? [2, 3] : [5, 20])),
  };
  // Node writes the profile as it exits.
  await keyloom.stop();
  if (keepAs) copyFileSync(file, keepAs);

  const profile = JSON.parse(readFileSync(file, 'utf8'));
  return Object.fromEntries(
    Object.entries(rounds).map(([name, { figures, from, to }]) => {
      const main_thread = summarizeProfile(profile, from, to);
      check(main_thread.samples > 0, 'the profile does not cover the round');
      return [name, { rate: round(figures.rate), cpu: cpuSplitOf(figures), main_thread }];
    }),
  );
}

/** Where standalone's main thread spends its time. `PROFILE_FILE` keeps the whole profile. */
export default async function measureProfile(stage, isQuick) {
  return {
    ...(await profileWith({}, stage, isQuick, process.env.PROFILE_FILE)),
    without_limits_and_logs: await profileWith(WITHOUT_LIMITS_AND_LOGS, stage, isQuick),
  };
}
