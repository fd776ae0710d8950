import { fileURLToPath } from 'node:url';
import {
  answersOk,
  type EmbeddedPostgres,
  type Log,
  prepareGateway,
  prepareKafka,
  startPostgres,
  Supervised,
  withKeptSecrets,
} from '#libs/local';
import { findFreePort, memorySettings, requireFreePort, StartupError } from '#libs/runtime';
import { type Environment, listenAddressOf, publicUrlOf, readEnvironment } from '#libs/settings';
import { isPlaygroundOn } from '../../../playground/src/playground.module.js';
import { SERVICE_NAMES } from '../../../standalone/src/index.js';
import { separateIfNew } from './separate-if-new.js';

export interface LocalCluster {
  /** The owner's settings. A service has these too, unless it has credentials of its own. */
  variables: NodeJS.ProcessEnv;
  postgres?: EmbeddedPostgres;
  /** Kafka, the gateway, and each replica: `sessions`, `sessions-2` and so on. */
  parts: Map<string, Supervised>;
}

/** Every service in its own process on this machine, behind nginx. `cleanup` stops them in turn. */
export async function startLocalCluster(
  given: NodeJS.ProcessEnv,
  cleanup: AsyncDisposableStack,
  log: Log,
): Promise<LocalCluster> {
  const env = withKeptSecrets(readEnvironment(given));
  await requireFreePort('PORT', env.HOST, env.PORT);
  const ports = await choosePorts(env);
  const rpcPorts = await Promise.all(ports.get('ceremonies')?.map(findFreePort) ?? []);
  const parts = new Map<string, Supervised>();
  const startTogether = async (group: Supervised[]): Promise<void> => {
    for (const part of group) parts.set(part.name, part);
    cleanup.defer(async () => void (await Promise.all(group.map((part) => part.stop()))));
    const outcomes = await Promise.allSettled(group.map((part) => part.start()));
    for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
  };

  // PostgreSQL first: it notices another Keyloom in DATA_DIR before any file there is rewritten.
  const postgres = env.DATABASE_URL ? undefined : await startPostgres(env, cleanup);
  const gateway = prepareGateway(env, ports, log);
  if (!env.KAFKA_BROKERS) {
    await startTogether([await prepareKafka({ dataDir: env.DATA_DIR, port: env.KAFKA_PORT, log })]);
  }

  const variables = {
    ...given,
    HOST: '127.0.0.1',
    PUBLIC_URL: publicUrlOf(env),
    // A secret that has a file stays out of the services' environments.
    MANAGEMENT_API_KEY: given.MANAGEMENT_API_KEY_FILE?.trim() ? '' : env.MANAGEMENT_API_KEY,
    MASTER_KEY: given.MASTER_KEY_FILE?.trim() ? '' : env.MASTER_KEY,
    DATABASE_URL: env.DATABASE_URL_FILE ? '' : (env.DATABASE_URL ?? postgres?.url),
    KAFKA_BROKERS: env.KAFKA_BROKERS?.join() ?? `127.0.0.1:${env.KAFKA_PORT}`,
    CEREMONIES_RPC: rpcPorts.map((port) => `127.0.0.1:${port}`).join(),
    PLAYGROUND_API_URL: ports.has('playground') ? `http://${listenAddressOf(env)}` : '',
    TRUSTED_PROXIES: '127.0.0.1/32',
    ...memorySettings('service', given),
  };
  const credentials = await separateIfNew(variables, env.DATA_DIR, log);
  const replicasOf = (name: string): Supervised[] =>
    (ports.get(name) ?? []).map((port, index) => {
      const own = {
        PORT: String(port),
        RPC_PORT: name === 'ceremonies' ? `${rpcPorts[index]}` : '',
      };
      return new Supervised(
        index === 0 ? name : `${name}-${index + 1}`,
        {
          command: [process.execPath, mainOf(name)],
          env: { ...variables, ...credentials.get(name), ...own },
          stopSignal: 'TERM',
        },
        () => answersOk(`http://127.0.0.1:${port}/readyz`),
        log,
      );
    });
  await startTogether([...ports.keys()].flatMap(replicasOf));
  await startTogether([gateway]);
  return { variables, postgres, parts };
}

function mainOf(name: string): string {
  return fileURLToPath(new URL(`../../../${name}/src/main.js`, import.meta.url));
}

async function choosePorts(env: Environment): Promise<Map<string, number[]>> {
  const counts = new Map<string, number>(SERVICE_NAMES.map((name) => [name, 1]));
  for (const [name = '', count] of env.REPLICAS.map((item) => item.split('='))) {
    if (!counts.has(name)) throw new StartupError(`REPLICAS names ${name}, which is no service`);
    counts.set(name, Number(count));
  }
  if (isPlaygroundOn(env)) counts.set('playground', 1);
  const ports = new Map<string, number[]>();
  for (const [name, length] of counts) {
    ports.set(name, await Promise.all(Array.from({ length }, findFreePort)));
  }
  return ports;
}
