// npm run bench -- [a name from measures/] [--quick] [--json]. Linux only: it reads /proc.
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { parseArgs } from 'node:util';
import { EmbeddedPostgres } from '#libs/local';
import { query } from '../support/launch.js';
import { check } from './load.js';

const options = { quick: { type: 'boolean' }, json: { type: 'boolean' } };
const {
  values,
  positionals: [name = 'sign-in'],
} = parseArgs({ options, allowPositionals: true });
const names = readdirSync(new URL('measures', import.meta.url)).map((file) =>
  basename(file, '.js'),
);
if (!names.includes(name)) {
  console.error(`There is no measure "${name}". Choose from: ${names.join(', ')}`);
  process.exit(2);
}
const { default: measure } = await import(`./measures/${name}.js`);

async function run() {
  await using cleanup = new AsyncDisposableStack();
  const folder = (process.env.TEST_FOLDER = mkdtempSync(join(tmpdir(), 'keyloom-bench-')));
  cleanup.defer(() => rmSync(folder, { recursive: true, force: true }));
  const postgres = new EmbeddedPostgres(folder);
  await postgres.start();
  cleanup.defer(() => postgres.stop());
  process.env.TEST_POSTGRES_URL = postgres.url;
  for (const setting of ['fsync', 'synchronous_commit']) {
    check((await query(postgres.url, `SHOW ${setting}`))[0][setting] === 'on', `${setting} is off`);
  }
  const result = await measure({ cleanup, postgresPid: await postgres.server.pid }, values.quick);
  return {
    machine: `${cpus().length} × ${cpus()[0].model}, Node ${process.versions.node}`,
    ...result,
  };
}

const result = await run();
if (values.json) console.log(JSON.stringify(result));
else console.dir(result, { depth: null });
process.exit();
