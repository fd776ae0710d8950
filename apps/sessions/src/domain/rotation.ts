import { LIMITS } from '#libs/contracts';

const MAX_REMEMBERED = 100;

export interface Rotation {
  /** The number of the session's current refresh token. */
  rotation: number;
  /** When the tokens before it were replaced, newest first. */
  rotatedAt: number[];
  /** When this was read. All these times are the database's, so that no replica's clock counts. */
  readAt: number;
}

/** `repeat` is a second tab or a retry. `reuse` means that two parties hold the session. */
export function judgeToken(
  { rotation, rotatedAt, readAt }: Rotation,
  presented: number,
  reuseSeconds: number,
): 'current' | 'repeat' | 'reuse' {
  if (presented === rotation) return 'current';
  const replacedAt = rotatedAt[rotation - presented - 1];
  const isRepeat =
    replacedAt !== undefined && reuseSeconds > 0 && isWithin(readAt - replacedAt, reuseSeconds);
  return isRepeat ? 'repeat' : 'reuse';
}

/** The times that the next rotation keeps after its own. A time's place names its token, so none is skipped. */
export function timesToKeep({ rotatedAt, readAt }: Rotation): number[] {
  const recent = rotatedAt.slice(0, MAX_REMEMBERED - 1);
  const end = recent.findIndex((time) => !isWithin(readAt - time, LIMITS.refreshReuseSeconds));
  return end < 0 ? recent : recent.slice(0, end);
}

/** Release 0.2.0 writes its own clock's time, so one that is far in the future proves nothing. */
function isWithin(ageMs: number, seconds: number): boolean {
  return ageMs >= -LIMITS.clockSkewSeconds * 1000 && ageMs <= seconds * 1000;
}
