import { setTimeout as sleep } from 'node:timers/promises';
import type { Sql } from './statement.js';

const POLL_MS = 100;

/**
 * Takes a named advisory lock until `session` ends. It polls, because a statement that waits would
 * time out, and would hold up a concurrent index build. `onWait` is called once, if it has to wait.
 */
export async function takeTurn(
  session: Sql,
  name: string,
  { isShared = false, onWait }: { isShared?: boolean; onWait?: () => void } = {},
): Promise<void> {
  const tryLock = `SELECT pg_try_advisory_lock${isShared ? '_shared' : ''}(hashtext($1)) AS taken`;
  for (let attempt = 0; ; attempt++) {
    const [lock] = await session.query<{ taken: boolean }>(tryLock, [name]);
    if (lock?.taken) return;
    if (attempt === 0) onWait?.();
    await sleep(POLL_MS);
  }
}
