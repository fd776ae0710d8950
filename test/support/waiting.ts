import { setTimeout as sleep } from 'node:timers/promises';

/** Repeats `check` until it stops throwing. */
export async function eventually(check, timeoutMs = 30_000) {
  const deadline = Date.now() + timeoutMs;
  for (;;) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > deadline) throw error;
      await sleep(50);
    }
  }
}

/** For expiry: waits until the server's own clock has reached a time. */
export function serverTimeReaches(target, unixSeconds, timeoutMs?) {
  return eventually(async () => {
    const { headers } = await fetch(`${target.url}/healthz`);
    if (Date.parse(headers.get('date')) < unixSeconds * 1000) throw new Error('not yet');
  }, timeoutMs);
}

export const race = (count, attempt) =>
  Promise.all(Array.from({ length: count }, (_, n) => attempt(n)));

/** For example `{ 200: 1, token_reused: 19 }`. */
export function tally(answers) {
  const counts = {};
  for (const { status, body } of answers) {
    const outcome = status < 400 ? status : body.code;
    counts[outcome] = (counts[outcome] ?? 0) + 1;
  }
  return counts;
}
