import { exec } from 'node:child_process';
import { existsSync, mkdirSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { ROOT } from './launch.js';

/** The commit whose replicas must be able to run beside today's. */
export const LAST_RELEASE = 'c914b9c';

const run = (command, cwd) => promisify(exec)(command, { cwd, maxBuffer: 1 << 26 });

export const buildLastRelease = () => buildCommit(LAST_RELEASE);

/** Builds a commit from git, once, with its own dependencies. Returns its `keyloom` command. */
export async function buildCommit(commit) {
  const folder = join(homedir(), '.cache/keyloom', `release-${commit}`);
  if (!existsSync(join(folder, 'dist/.keyloom-stamp'))) {
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder, { recursive: true });
    await run(`git archive --output "${folder}/source.tar" ${commit}`, ROOT);
    await run('tar -xf source.tar && npm run setup', folder);
  }
  return join(folder, 'scripts/keyloom.mjs');
}
