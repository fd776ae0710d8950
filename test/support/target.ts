import { launch, ROOT } from './launch.js';

/** The Keyloom under test: `KEYLOOM_URL` if it is set, else the project's own topology. */
export function defaultTarget() {
  const { KEYLOOM_URL: url, MANAGEMENT_API_KEY: key } = process.env;
  if (url) return { url, key, env: {} };
  return JSON.parse(process.env[`TEST_TARGET_${globalThis.TOPOLOGY ?? 'standalone'}`]);
}

/** One more process on the same database. */
export function launchReplica(target, env = {}) {
  const { PORT, DATA_DIR, KAFKA_BROKERS, ...shared } = target.env;
  // Outside production its playground would point the shared demo app's codes at its own inbox.
  return launch(['start'], { ...shared, PUBLIC_URL: target.url, NODE_ENV: 'production', ...env });
}

export async function withReplica(target, env, work) {
  const replica = await launchReplica(target, env);
  return work(replica.target, replica).finally(() => replica.stop());
}

/** The settings for a process whose clock is wrong, and which is ready all the same. */
export function shiftedClock(seconds) {
  const NODE_OPTIONS = `--import=${ROOT}test/support/shift-clock.js`;
  return { NODE_OPTIONS, CLOCK_SHIFT_SECONDS: String(seconds), MAX_CLOCK_OFFSET_SECONDS: 'off' };
}
