#!/usr/bin/env node
// The `keyloom` command. It starts Node again with Keyloom's memory settings, and on an older Node
// uses the Node 24 that npm installed.
import { spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { memorySettings } from '../dist/libs/runtime/src/memory-settings.js';

const main = new URL('../dist/apps/cli/src/main.js', import.meta.url);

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

const isRecent = Number.parseInt(process.versions.node) >= 24;

function startAgain() {
  const node = isRecent ? process.execPath : findNode();
  const args = [...process.execArgv, fileURLToPath(main), ...process.argv.slice(2)];
  // An import holds a batch at a time, which must die young or it costs full collections.
  const kind = ['start', 'import'].includes(process.argv[2]) ? 'standalone' : 'service';
  const env = { ...process.env, ...memorySettings(kind, process.env) };
  // Where it exists, this replaces the process and does not return.
  process.execve?.(node, [node, ...args], env);

  const child = spawn(node, args, {
    stdio: 'inherit',
    env: { npm_lifecycle_event: 'keyloom', ...env },
  });
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'])
    process.on(signal, () => child.kill(signal));
  child.on('exit', (status) => process.exit(status ?? 1));
}

try {
  if (process.env.KEYLOOM_ENV_FILE) process.loadEnvFile(process.env.KEYLOOM_ENV_FILE);
} catch (error) {
  console.error(`keyloom: cannot read KEYLOOM_ENV_FILE: ${error.message}`);
  process.exit(1);
}

// A new process would not have the descriptor.
if (isRecent && process.argv.some((argument) => argument.startsWith('/dev/fd/')))
  await import(main);
else startAgain();
