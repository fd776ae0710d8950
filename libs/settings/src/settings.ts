import { StartupError } from '#libs/runtime';
import { type ProxySettings, proxySettingsOf } from './proxy-settings.js';
import type { Environment } from './read-environment.js';

const MIN_SECRET_LENGTH = 32;
const MIN_DISTINCT_CHARACTERS = 8;
const HOW_TO_MAKE_ONE = 'make one with `openssl rand -hex 32`';

export function isProduction(env: Environment): boolean {
  return env.NODE_ENV === 'production';
}

/** `host:port`, with an IPv6 host in brackets. */
export function listenAddressOf({ HOST, PORT }: Environment): string {
  return `${HOST.includes(':') ? `[${HOST}]` : HOST}:${PORT}`;
}

/** `PUBLIC_URL`, or by default this port on localhost. */
export function publicUrlOf(env: Environment): string {
  return env.PUBLIC_URL ?? `http://localhost:${env.PORT}`;
}

/** The console's origin. Beyond localhost it is off until `CONSOLE_URL` is set. */
export function consoleUrlOf(env: Environment): string | undefined {
  const publicUrl = publicUrlOf(env);
  const isLocal = /^http:\/\/localhost(:\d+)?$/.test(publicUrl);
  return env.CONSOLE_URL ?? (isLocal ? new URL(publicUrl).origin : undefined);
}

/** The one private URL that needs no `OUTBOUND_ALLOW`, and only while the playground runs. */
export function demoInboxUrlOf(env: Environment): string | undefined {
  if (!env.PLAYGROUND_API_URL || isProduction(env)) return undefined;
  return `${env.PLAYGROUND_API_URL}/playground/inbox`;
}

/** A secret and its secondary. In production it refuses a weak one. */
export function requireSecrets(
  env: Environment,
  name: 'MANAGEMENT_API_KEY' | 'MASTER_KEY',
): [string, ...string[]] {
  const secondary = `${name}_SECONDARY` as const;
  if (!env[name]) throw new StartupError(`${name} is required; ${HOW_TO_MAKE_ONE}`);
  const weak =
    isProduction(env) && [name, secondary].find((each) => env[each] && isWeak(env[each]));
  if (weak) throw new StartupError(`${weak} is too weak for production; ${HOW_TO_MAKE_ONE}`);
  if (isProduction(env) && env.MASTER_KEY === env.MANAGEMENT_API_KEY) {
    throw new StartupError('MASTER_KEY must differ from MANAGEMENT_API_KEY');
  }
  return env[secondary] ? [env[name], env[secondary]] : [env[name]];
}

function isWeak(secret: string): boolean {
  const isRepetition = `${secret}${secret}`.indexOf(secret, 1) < secret.length;
  return (
    secret.length < MIN_SECRET_LENGTH ||
    new Set(secret).size < MIN_DISTINCT_CHARACTERS ||
    isRepetition
  );
}

/** The environment of a running service, with the settings that it requires. */
export class Settings {
  readonly publicUrl: string;
  readonly consoleUrl?: string;
  readonly databaseUrl: string;
  readonly proxy?: ProxySettings;
  /** The key, and during a rotation the one that is accepted beside it. A separated service has none. */
  readonly managementApiKeys: string[];

  /** A command serves no request, and so needs no management key. */
  constructor(
    readonly env: Environment,
    { isCommand = false } = {},
  ) {
    if (!env.DATABASE_URL) throw new StartupError('DATABASE_URL is required');
    this.databaseUrl = env.DATABASE_URL;
    const goesWithout = !env.MANAGEMENT_API_KEY && (isCommand || env.SERVICE_KEY !== undefined);
    this.managementApiKeys = goesWithout ? [] : requireSecrets(env, 'MANAGEMENT_API_KEY');
    if (!env.SERVICE_KEY) requireSecrets(env, 'MASTER_KEY');
    this.publicUrl = publicUrlOf(env);
    this.consoleUrl = consoleUrlOf(env);
    this.proxy = proxySettingsOf(env);
  }

  /** Throws a `StartupError` in a service that has only its `SERVICE_KEY`. */
  get masterKeys(): [string, ...string[]] {
    return requireSecrets(this.env, 'MASTER_KEY');
  }
}
