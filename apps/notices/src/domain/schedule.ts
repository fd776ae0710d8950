import type { NoticeKind } from '#libs/contracts';
import { retryDelay } from '#libs/scheduling';

/** It leaves most of a link's seven days to its reader. */
export const RETRY_FOR_DAYS = 3;
/** An event is remembered for this long, and an older one is never told of. */
export const KEEP_FOR_DAYS = 30;
/** Further events go into another message, which is due at the same time. */
export const MAX_CAUSES = 50;

const PAUSES = [2, 5, 30, 120];
const LONGEST_PAUSE = 600;
// From the ninth try on, the wait stays at about twenty minutes.
const DOUBLINGS = 9;

/**
 * Seconds between two messages on one matter to one address, by how many there were in the past hour.
 * It starts short, so that a thief's passkey does not wait long behind the owner's.
 */
export function pauseAfter(recentMessages: number): number {
  return PAUSES[recentMessages - 1] ?? LONGEST_PAUSE;
}

/** An address moves between users in two commits, and the second must be seen before it is sent a link. */
export function leastWaitOf(notice: NoticeKind): number {
  return notice === 'address_changed' ? 1 : 0;
}

/** Seconds until the next try. */
export function waitAfter(tries: number): number {
  return retryDelay(Math.min(tries, DOUBLINGS), undefined, Date.now(), Math.random());
}
