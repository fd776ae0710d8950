// Installs and builds when something changed. Plain JavaScript: it runs before anything is installed.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';

// The build writes the folders of this name, so they are no input.
const GENERATED = 'generated';

function fingerprint(paths) {
  const hash = createHash('sha256').update(`${process.platform} ${process.arch}`);
  const add = (path) => {
    if (basename(path) === GENERATED) return;
    if (statSync(path).isDirectory()) readdirSync(path).forEach((name) => add(join(path, name)));
    else hash.update(path).update(readFileSync(path));
  };
  paths.forEach(add);
  return hash.digest('hex');
}

function refresh({ folder, inputs, message, npmArguments }) {
  const stamp = join(folder, '.keyloom-stamp');
  const wanted = fingerprint(inputs);
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === wanted) return;
  console.log(message);
  rmSync(folder, { recursive: true, force: true });
  const { status } = spawnSync('npm', npmArguments, { stdio: 'inherit' });
  if (status !== 0) process.exit(status ?? 1);
  writeFileSync(stamp, wanted);
}

// As npm's `prepare` step, this runs inside an installation.
if (!process.argv.includes('--build-only'))
  refresh({
    folder: 'node_modules',
    inputs: ['package-lock.json'],
    message: 'Installing dependencies…',
    // Engine warnings are about the system's Node; everything runs on the Node 24 installed here.
    npmArguments: ['ci', '--include=dev', '--no-audit', '--loglevel=error'],
  });
if (!process.argv.includes('--install-only'))
  refresh({
    folder: 'dist',
    inputs: [
      ...['apps', 'libs', 'scripts/build', 'docs/openapi.json', 'docs/asyncapi.json'],
      ...['tsconfig.json', 'tsconfig.web.json', 'package-lock.json'],
    ],
    message: 'Building…',
    npmArguments: ['run', '--silent', 'build'],
  });
