import { exec } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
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
  const cache = join(homedir(), '.cache/keyloom');
  const folder = join(cache, `commit-${commit}`);
  if (!existsSync(folder)) {
    mkdirSync(cache, { recursive: true });
    // Two suites may ask for the same commit at once, so each builds in a folder of its own.
    const draft = mkdtempSync(`${folder}-`);
    try {
      await run(`git archive --output "${draft}/source.tar" ${commit}`, ROOT);
      await run('tar -xf source.tar && npm run setup', draft);
      if (!existsSync(folder)) renameSync(draft, folder);
    } finally {
      rmSync(draft, { recursive: true, force: true });
    }
  }
  return join(folder, 'scripts/keyloom.mjs');
}
