import { type Environment, isProduction, requireSecrets } from '#libs/settings';
import { messageOf } from '#libs/telemetry';
import { fail, type Finding, type Installation, ok, warn } from './finding.js';

export function* checkSettings({ env }: Installation): Generator<Finding> {
  yield ok('settings', 'every value is well formed');
  yield checkSecret(env, 'MANAGEMENT_API_KEY');
  yield checkSecret(env, 'MASTER_KEY');
  yield checkPublicUrl(env);
  if (env.RATE_LIMITS === 'off') yield warn('RATE_LIMITS', 'off is for benchmarks; unset it');
}

function checkSecret(env: Environment, name: 'MANAGEMENT_API_KEY' | 'MASTER_KEY'): Finding {
  if (env.SERVICE_KEY) {
    return env[name]
      ? warn(name, 'a service that has SERVICE_KEY does not need it; take it away')
      : ok(name, 'unset, as it should be beside SERVICE_KEY');
  }
  if (!env[name] && !isProduction(env)) return ok(name, 'unset, so `start` keeps one in DATA_DIR');
  const when =
    name === 'MASTER_KEY'
      ? 'keep it until the line `root key` says that it may go'
      : 'remove it when the rotation is over';
  try {
    return requireSecrets(env, name).length === 1
      ? ok(name, 'set')
      : warn(name, `${name}_SECONDARY is accepted too; ${when}`);
  } catch (error) {
    return fail(name, messageOf(error));
  }
}

function checkPublicUrl(env: Environment): Finding {
  const subject = 'PUBLIC_URL';
  if (!env.PUBLIC_URL) {
    return isProduction(env)
      ? fail(subject, 'unset; set it to the address that clients use')
      : ok(subject, 'unset, so clients use localhost');
  }
  const { protocol, hostname } = new URL(env.PUBLIC_URL);
  return protocol === 'https:' || /(^|\.)localhost$|^127\.[\d.]+$|^\[::1]$/.test(hostname)
    ? ok(subject, env.PUBLIC_URL)
    : warn(subject, 'tokens would travel in clear; use an https:// address');
}
