import { execFile } from 'node:child_process';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { answersOk, prepareGateway, prepareKafka, Supervised } from '#libs/local';
import { memorySettings } from '#libs/runtime';
import { readEnvironment } from '#libs/settings';
import { buildLastRelease } from '../../support/last-release.js';
import { freePort, newSecrets, query, ROOT } from '../../support/launch.js';
import { ReplicatedPostgres } from '../../support/replicated-postgres.ts';
import { credentialsIn } from '../../support/separated.js';
import { Link } from './link.js';
import { NEW_REPLICA, REPLICAS } from './plan.js';

const serviceOf = (replica) => replica.replace(/-2$/, '');
const commandFor = (root, replica) => [
  process.execPath,
  join(root, 'dist/apps', serviceOf(replica), 'src/main.js'),
];

/**
 * A cluster of the last release behind nginx. Each replica reaches PostgreSQL through a link of its
 * own, and all share the link to Kafka, since a broker advertises one address.
 */
export async function startStage(folder, cleanup, log) {
  const links = new Map();
  const parts = new Map();
  const openLink = async (name, targetPort) => {
    const link = await Link.open(await freePort(), targetPort);
    links.set(
      name,
      cleanup.adopt(link, () => link.close()),
    );
    return link.port;
  };
  const startAll = async (group, later = undefined) => {
    for (const part of group) parts.set(part.name, part);
    cleanup.defer(() => Promise.all(group.map((part) => part.stop())));
    const first = group.filter(({ name }) => name !== later);
    const outcomes = await Promise.allSettled(first.map((part) => part.start()));
    for (const { reason } of outcomes) if (reason) throw reason;
  };

  const released = dirname(dirname(await buildLastRelease()));
  const databases = await ReplicatedPostgres.start({ synchronous: true });
  cleanup.defer(() => databases.stop());
  const kafkaPort = await freePort();
  const broker = `127.0.0.1:${await openLink('kafka', kafkaPort)}`;
  const properties = () => ({ 'advertised.listeners': `PLAINTEXT://${broker}` });
  await startAll([await prepareKafka({ dataDir: folder, port: kafkaPort, log, properties })]);

  const port = await freePort();
  const env = {
    PATH: process.env.PATH,
    ...newSecrets(),
    NODE_ENV: 'production',
    ...memorySettings('service'),
    PUBLIC_URL: `http://localhost:${port}`,
    KAFKA_BROKERS: broker,
    KAFKA_PARTITIONS: '2',
    RATE_LIMITS: 'off',
    LOG_LEVEL: 'warn',
    OUTBOUND_ALLOW: '127.0.0.1/32',
    TRUSTED_PROXIES: '127.0.0.1/32',
  };

  // As on a database that release 0.1.0 made, so that the compaction has something to do.
  const DATABASE_URL = databases.primary.url;
  const migrate = [join(released, 'scripts/keyloom.mjs'), 'migrate'];
  await promisify(execFile)(process.execPath, migrate, { env: { ...env, DATABASE_URL } });
  await query(DATABASE_URL, 'DELETE FROM event_log.compact_storage');

  const programs = new Map();
  const rpcAddresses = [];
  for (const name of REPLICAS) {
    const url = new URL(databases.primary.url);
    url.port = await openLink(`postgres/${name}`, Number(url.port));
    const own = { PORT: await freePort(), DATABASE_URL: url.href };
    if (serviceOf(name) === 'ceremonies') {
      own.RPC_PORT = await freePort();
      rpcAddresses.push(`127.0.0.1:${await openLink(`rpc/${name}`, own.RPC_PORT)}`);
    }
    const command = commandFor(released, name);
    programs.set(name, { command, env: { ...env, ...own }, stopSignal: 'TERM' });
  }
  programs.get('step-up').env.CEREMONIES_RPC = rpcAddresses.join();

  const upstreams = new Map();
  const replicas = [...programs].map(([name, program]) => {
    const { PORT } = program.env;
    upstreams.set(serviceOf(name), [...(upstreams.get(serviceOf(name)) ?? []), PORT]);
    return new Supervised(name, program, () => answersOk(`http://127.0.0.1:${PORT}/readyz`), log);
  });
  await startAll(replicas, NEW_REPLICA);
  const gateway = readEnvironment({ PORT: String(port), DATA_DIR: folder });
  await startAll([prepareGateway(gateway, upstreams, log)]);

  return {
    ...{ port, env, parts, databases },
    archiveFolder: join(folder, 'archive'),
    credentialsFolder: join(folder, 'credentials'),
    /** New connections to PostgreSQL go to the server that is now the primary. */
    followPrimary() {
      const { port } = new URL(databases.primary.url);
      for (const link of this.linksTo('postgres')) link.targetPort = Number(port);
    },
    /** Whether the part has started. Another fault may kill it meanwhile. */
    tryStart: (name) =>
      parts
        .get(name)
        .start()
        .then(
          () => true,
          () => false,
        ),
    /** `postgres` names all of the links `postgres/…`. */
    linksTo: (target) =>
      [...links].flatMap(([name, link]) => (`${name}/`.startsWith(`${target}/`) ? link : [])),
    /** From its next start on, the replica has its service's credentials, and none of the owner's. */
    separate(name) {
      const program = programs.get(name);
      const { DATABASE_URL, SERVICE_KEY } = credentialsIn(this.credentialsFolder, serviceOf(name));
      const { port } = new URL(program.env.DATABASE_URL);
      const own = Object.assign(new URL(DATABASE_URL), { port }).href;
      const withheld = { MASTER_KEY: '', MASTER_KEY_SECONDARY: '', MANAGEMENT_API_KEY: '' };
      Object.assign(program.env, withheld, { DATABASE_URL: own, SERVICE_KEY });
    },
    /** From its next start on, the replica runs today's code, with these settings changed. */
    deploy(name, settings) {
      const program = programs.get(name);
      program.command = commandFor(ROOT, name);
      Object.assign(program.env, settings);
    },
  };
}
