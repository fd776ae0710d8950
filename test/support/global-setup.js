import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { EmbeddedPostgres } from '../../dist/libs/local/src/index.js';
import { createDatabase, freePort, launch, newSecrets, newTopicPrefix } from './launch.js';
import { startPgBouncer, UNFORGIVING } from './pgbouncer.js';
import { launchSeparated } from './separated.js';

/** Starts what the suites share, and tells them of it through the environment. */
export default async function setUp() {
  const cleanup = (globalThis.keyloomCleanup = new AsyncDisposableStack());
  const folder = mkdtempSync(join(tmpdir(), 'keyloom-test-'));
  cleanup.defer(() => rmSync(folder, { recursive: true, force: true }));
  process.env.TEST_FOLDER = folder;

  const postgres = new EmbeddedPostgres(folder);
  await postgres.start();
  cleanup.defer(() => postgres.stop());
  process.env.TEST_POSTGRES_URL = postgres.url;

  const env = { ...newSecrets(), DATABASE_URL: await createDatabase() };
  const standalone = await launch(['start'], env);
  cleanup.defer(() => standalone.stop());
  process.env.TEST_TARGET_standalone = JSON.stringify(standalone.target);

  if (process.env.TEST_WITH_PGBOUNCER) {
    // It looks the services' passwords up, as the guide says.
    const auth_user = new URL(postgres.url).username;
    const pooler = await startPgBouncer(postgres.url, { ...UNFORGIVING, auth_user });
    cleanup.defer(pooler.stop);
    const owner = { ...newSecrets(), ...pooler.envFor(await createDatabase()) };
    const pooled = await launchSeparated(owner, cleanup);
    process.env.TEST_TARGET_pgbouncer = JSON.stringify(pooled.target);
  }

  if (!process.env.TEST_WITH_CLUSTER) return;
  const { KAFKA_BROKERS } = process.env;
  const KAFKA_PORT = String(await freePort());
  const cluster = await launch(['start-cluster'], {
    ...newSecrets(),
    ...(KAFKA_BROKERS ? { KAFKA_BROKERS } : { KAFKA_PORT }),
    DATABASE_URL: await createDatabase(),
    KAFKA_TOPIC_PREFIX: newTopicPrefix(),
    KAFKA_PARTITIONS: '2',
    REPLICAS: 'ceremonies=2,sessions=2',
  });
  cleanup.defer(() => cluster.stop());
  process.env.TEST_TARGET_cluster = JSON.stringify(cluster.target);
  process.env.TEST_KAFKA_BROKERS = KAFKA_BROKERS ?? `127.0.0.1:${KAFKA_PORT}`;
}
