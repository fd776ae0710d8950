import { randomBytes } from 'node:crypto';
import { newServiceKey, publicHalfOf } from '#libs/keys';
import { StartupError } from '#libs/runtime';
import type { Settings } from '#libs/settings';
import { messageOf } from '#libs/telemetry';
import type { ServiceName } from '../../../standalone/src/index.js';

// Not `URL`, which refuses the form for a Unix socket: `postgres://user:password@/name?host=/dir`.
const LOGIN = /^(postgres(?:ql)?:\/\/)(?:([^:/?#]*)(?::([^/?#]*))?@)?/;
const LOGIN_PARAMETERS = /(?<=[?&])(?:user|password)=[^&]*&?/g;

/** The settings that a service with its own credentials must not have. */
export const OWNERS_SECRETS = [
  ...(['MASTER_KEY', 'MASTER_KEY_SECONDARY', 'DATABASE_URL', 'DATABASE_DIRECT_URL'] as const),
  ...(['MANAGEMENT_API_KEY', 'MANAGEMENT_API_KEY_SECONDARY'] as const),
];

/** The secrets of one service, under the names of its settings. */
export interface Credentials {
  DATABASE_URL: string;
  DATABASE_DIRECT_URL?: string;
  SERVICE_KEY: string;
}

/** Where the services' credentials are kept. The database has no copy of them. */
export interface CredentialStore {
  read(service: ServiceName): Promise<Credentials | undefined>;
  write(service: ServiceName, credentials: Credentials): Promise<void>;
}

/** What stays the same when a service's database moves to another address. */
export interface Identity {
  role: string;
  password: string;
  serviceKey: string;
}

export function newIdentity(role: string): Identity {
  return { role, password: randomBytes(32).toString('hex'), serviceKey: newServiceKey() };
}

/** Throws a `StartupError` that names the service, if they are not as `provision` writes them. */
export function identityIn(credentials: Credentials, service: ServiceName): Identity {
  try {
    const [, , role = '', password] = LOGIN.exec(credentials.DATABASE_URL) ?? [];
    if (!/^[\w-]{1,63}$/.test(role) || !password) {
      throw new Error('DATABASE_URL needs a password, and a role of letters, digits, _ and -');
    }
    publicHalfOf(credentials.SERVICE_KEY);
    return { role, password: decodeURIComponent(password), serviceKey: credentials.SERVICE_KEY };
  } catch (error) {
    throw new StartupError(`the credentials of ${service} cannot be used: ${messageOf(error)}`);
  }
}

/** The owner's addresses, with the service's role in place of the owner's. */
export function credentialsOf(identity: Identity, { databaseUrl, env }: Settings): Credentials {
  const login = `${identity.role}:${encodeURIComponent(identity.password)}@`;
  const asService = (url: string): string =>
    url.replace(LOGIN, `$1${login}`).replace(LOGIN_PARAMETERS, '').replace(/[?&]$/, '');
  return {
    DATABASE_URL: asService(databaseUrl),
    ...(env.DATABASE_DIRECT_URL && { DATABASE_DIRECT_URL: asService(env.DATABASE_DIRECT_URL) }),
    SERVICE_KEY: identity.serviceKey,
  };
}
