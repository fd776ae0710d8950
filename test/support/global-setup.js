import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { EmbeddedPostgres } from '../../dist/libs/local/src/index.js';
import { createDatabase, launch, newSecrets } from './launch.js';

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
}
