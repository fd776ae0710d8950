import ipaddr from 'ipaddr.js';
import { z } from 'zod';
import { LIMITS, type RateName, RATES } from '#libs/contracts';
import { StartupError } from '#libs/runtime';
import { SECRET_SETTINGS, withSecretFiles } from './secret-files.js';

function integer(min: number, max: number): z.ZodType<number, string> {
  const error = `must be a whole number from ${min} to ${max}`;
  return z
    .string()
    .regex(/^\d+$/, error)
    .transform(Number)
    .refine((value) => value >= min && value <= max, error);
}

function oneOf<const Value extends string>(...values: Value[]): z.ZodType<Value, string> {
  return z.enum(values, `must be one of ${values.join(', ')}`);
}

function list(isValid: (item: string) => boolean, items: string): z.ZodType<string[], string> {
  return z
    .string()
    .transform((text) => text.split(',').map((item) => item.trim()))
    .refine((all) => all.every(isValid), `must be a comma-separated list of ${items}`);
}

const port = integer(1, 65_535);
const addresses = list((item) => /^[^\s/]+:\d{1,5}$/.test(item), 'host:port');
const networks = list((item) => ipaddr.isValidCIDR(item), 'CIDRs, such as 10.0.0.0/8');
const postgresUrl = z.string().regex(/^postgres(ql)?:\/\//, 'must be a postgres:// URL');
const apiKey = z.string().regex(/^[\x21-\x7e]+$/, 'must be printable ASCII without spaces');

const CONSOLE_ORIGIN =
  /^(https:\/\/([a-z0-9-]+\.)*[a-z][a-z0-9-]*|http:\/\/localhost)(:\d{1,5})?(\/|\/console\/?)?$/i;

const RATE_NAMES = Object.keys(RATES);
const rateLimits = z
  .string()
  .transform((text) => (text === 'on' ? [] : text.split(',').map((item) => item.trim().split('='))))
  .refine(
    (items) =>
      items.join() === 'off' ||
      items.every(
        ([name = '', count = '']) => RATE_NAMES.includes(name) && /^[1-9]\d{0,8}$/.test(count),
      ),
    `must be on, off or a list of name=count, with names from ${RATE_NAMES.join(', ')}`,
  )
  .transform((items): 'off' | Partial<Record<RateName, number>> =>
    items.join() === 'off'
      ? 'off'
      : Object.fromEntries(items.map(([name = '', count]) => [name, Number(count)])),
  );

const schema = z.object({
  NODE_ENV: z.string().optional(),
  PORT: port.default(3000),
  HOST: z.string().default('127.0.0.1'),
  PUBLIC_URL: z
    .url({ protocol: /^https?$/, error: 'must be an http:// or https:// URL' })
    .regex(/^[^?#@]*$/, 'must have no credentials, query or fragment')
    .transform((url) => new URL(url).href.replace(/\/+$/, ''))
    .optional(),
  // Browsers offer passkeys only on HTTPS or localhost, and never on an IP address.
  CONSOLE_URL: z
    .string()
    .refine(
      (url) => CONSOLE_ORIGIN.test(url) && URL.canParse(url),
      'must be https://<domain>[:port] or http://localhost[:port], without a path',
    )
    .transform((url) => new URL(url).origin)
    .optional(),
  MANAGEMENT_API_KEY: apiKey.optional(),
  MANAGEMENT_API_KEY_SECONDARY: apiKey.optional(),
  MASTER_KEY: z.string().optional(),
  MASTER_KEY_SECONDARY: z.string().optional(),
  SERVICE_KEY: z.string().optional(),
  DATA_DIR: z.string().default('.keyloom'),
  DATABASE_URL: postgresUrl.optional(),
  DATABASE_DIRECT_URL: postgresUrl.optional(),
  // Kept beside their values, because these two files are read again for each new connection.
  DATABASE_URL_FILE: z.string().optional(),
  DATABASE_DIRECT_URL_FILE: z.string().optional(),
  DATABASE_POOL_MODE: oneOf('session', 'transaction').default('session'),
  DATABASE_POOL_SIZE: integer(2, 1000).default(10),
  KAFKA_BROKERS: addresses.optional(),
  KAFKA_PORT: port.default(9092),
  KAFKA_TOPIC_PREFIX: z
    .string()
    .regex(/^[\w.-]{0,200}$/, 'must be letters, digits, dots, hyphens or underscores')
    .default(''),
  KAFKA_CREATE_TOPICS: oneOf('on', 'off').default('on'),
  KAFKA_PARTITIONS: integer(1, 1000).default(6),
  KAFKA_REPLICATION: integer(1, 9).optional(),
  KAFKA_TLS: oneOf('on', 'off').default('off'),
  KAFKA_TLS_CA_FILE: z.string().optional(),
  KAFKA_TLS_CERT_FILE: z.string().optional(),
  KAFKA_TLS_KEY_FILE: z.string().optional(),
  KAFKA_SASL_MECHANISM: z
    .string()
    .toLowerCase()
    .pipe(oneOf('plain', 'scram-sha-256', 'scram-sha-512', 'oauthbearer'))
    .optional(),
  KAFKA_SASL_USERNAME: z.string().optional(),
  KAFKA_SASL_PASSWORD: z.string().optional(),
  KAFKA_OAUTH_TOKEN_URL: z
    .url({ protocol: /^https?$/, error: 'must be an http:// or https:// URL' })
    .regex(/^[^/]*\/\/[^/@]*(\/|$)/, 'must have no credentials')
    .optional(),
  KAFKA_OAUTH_CLIENT_ID: z.string().optional(),
  KAFKA_OAUTH_CLIENT_SECRET: z.string().optional(),
  KAFKA_OAUTH_SCOPE: z.string().optional(),
  KAFKA_OAUTH_TOKEN_FILE: z.string().optional(),
  RPC_PORT: port.optional(),
  CEREMONIES_RPC: addresses.optional(),
  // Set by `start` and `start-cluster` while the playground is on. `PUBLIC_URL` will not do, since
  // it may be a forwarded port that this machine does not have.
  PLAYGROUND_API_URL: z.string().optional(),
  REPLICAS: list((item) => /^[a-z-]+=[1-9]$/.test(item), 'service=count').default([]),
  TRUSTED_PROXIES: networks.default([]),
  OUTBOUND_ALLOW: networks.default([]),
  // `proxySettingsOf` checks these, so that a command that needs no proxy is not stopped by a bad one.
  OUTBOUND_VIA_PROXY: z.string().optional(),
  HTTPS_PROXY: z.string().optional(),
  https_proxy: z.string().optional(),
  HTTP_PROXY: z.string().optional(),
  http_proxy: z.string().optional(),
  NO_PROXY: z.string().optional(),
  no_proxy: z.string().optional(),
  FIDO_MDS_SOURCE: z.string().optional(),
  FIDO_MDS_ROOT_FILE: z.string().optional(),
  RATE_LIMITS: rateLimits.default({}),
  MAX_REQUESTS_IN_FLIGHT: integer(1, 100_000).default(1000),
  MAX_CLOCK_OFFSET_SECONDS: z
    .string()
    .regex(/^(off|[1-9]\d{0,8})$/, 'must be a whole number of seconds from 1 up, or off')
    .transform((text) => (text === 'off' ? text : Number(text)))
    .default(LIMITS.clockSkewSeconds),
  OTEL_EXPORTER_OTLP_ENDPOINT: z.url({ protocol: /^https?$/, error: 'must be a URL' }).optional(),
  OTEL_TRACES_SAMPLER_ARG: z
    .string()
    .regex(/^(1|[01]\.0+|0(\.\d+)?)$/, 'must be from 0 to 1')
    .transform(Number)
    .default(1),
  LOG_LEVEL: oneOf('debug', 'info', 'warn', 'error').default('info'),
});

/** The validated environment variables, with their defaults. */
export type Environment = z.infer<typeof schema>;

const consistent = schema.refine(
  (env) => env.DATABASE_POOL_MODE === 'session' || env.DATABASE_DIRECT_URL !== undefined,
  {
    path: ['DATABASE_DIRECT_URL'],
    error:
      'is required with DATABASE_POOL_MODE=transaction: set it to PostgreSQL itself, past the pooler',
  },
);

/** Reads and checks the settings, and their files. An empty variable counts as unset; no message shows a value. */
export function readEnvironment(variables: NodeJS.ProcessEnv = process.env): Environment {
  const given = Object.entries(withSecretFiles(variables)).map(([name, value]) => [
    name,
    value?.trim() || undefined,
  ]);
  const result = consistent.safeParse(Object.fromEntries(given));
  if (result.success) return result.data;
  const problems = result.error.issues.map(({ path, message }) => {
    const name = path.join('.');
    const isFromFile = SECRET_SETTINGS.some((each) => each === name && variables[`${name}_FILE`]);
    return `${name}${isFromFile ? `, read from ${name}_FILE,` : ''} ${message}`;
  });
  throw new StartupError(problems.join('; '));
}
