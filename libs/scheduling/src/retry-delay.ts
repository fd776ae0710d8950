import { secondsAskedBy } from './retry-after.js';

const FIRST_SECONDS = 5;
const LONGEST_SECONDS = 12 * 3600;
const JITTER = 0.2;

/** Seconds until a delivery's next try. `random` is in [0, 1). `Retry-After` can only put it off. */
export function retryDelay(
  tries: number,
  retryAfter: string | undefined,
  nowMs: number,
  random: number,
): number {
  const usual = Math.min(FIRST_SECONDS * 2 ** (tries - 1), LONGEST_SECONDS / (1 + JITTER));
  const jittered = usual * (1 + JITTER * (2 * random - 1));
  return Math.min(Math.max(jittered, secondsAskedBy(retryAfter, nowMs)), LONGEST_SECONDS);
}
