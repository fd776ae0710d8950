import { execFileSync } from 'node:child_process';
import { chmodSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { EmbeddedPostgres } from '#libs/local';
import { findTool } from './system-tools.js';

/** A new server from the system's own PostgreSQL, which unlike the embedded one has `pg_dump`. */
export async function startSystemPostgres() {
  // Older versions insist on reaching their folder by its full path, as the account they run under.
  const folder = mkdtempSync(join(tmpdir(), 'keyloom-test-'));
  chmodSync(folder, 0o755);
  const postgres = new EmbeddedPostgres(folder, dirname(findTool('postgresql')));
  await postgres.start();
  return {
    url: postgres.url,
    stop: () => postgres.stop().then(() => rmSync(folder, { recursive: true })),
  };
}

export function runPostgresTool(name, args, input) {
  return execFileSync(join(dirname(findTool('postgresql')), name), args, {
    input,
    maxBuffer: 1 << 28,
  });
}
