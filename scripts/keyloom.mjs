#!/usr/bin/env node
// The `keyloom` command. On an older Node it starts again under the Node 24 that npm installed.
import { spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const main = new URL('../dist/apps/standalone/src/main.js', import.meta.url);

function findNode() {
  try {
    const path = join(
      dirname(createRequire(import.meta.url).resolve('node/package.json')),
      'bin/node',
    );
    if (existsSync(path)) return path;
  } catch {
    // Reported below.
  }
  console.error("keyloom: it needs Node 24 or later, or the npm package node's install script");
  process.exit(1);
}

if (Number.parseInt(process.versions.node) >= 24) await import(main);
else {
  const env = { npm_lifecycle_event: 'keyloom', ...process.env };
  const child = spawn(findNode(), [fileURLToPath(main), ...process.argv.slice(2)], {
    stdio: 'inherit',
    env,
  });
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'])
    process.on(signal, () => child.kill(signal));
  child.on('exit', (status) => process.exit(status ?? 1));
}
