const GRACE_MS = 10_000;
const MAX_REMEMBERED = 100;

export interface Rotation {
  /** The number of the session's current refresh token. */
  rotation: number;
  /** When the tokens before it were replaced, newest first. */
  rotatedAt: number[];
}

/** `repeat` is a second tab or a retry. `reuse` means that two parties hold the session. */
export function judgeToken(
  { rotation, rotatedAt }: Rotation,
  presented: number,
  nowMs: number,
): 'current' | 'repeat' | 'reuse' {
  if (presented === rotation) return 'current';
  const replacedAt = rotatedAt[rotation - presented - 1];
  return replacedAt !== undefined && nowMs - replacedAt <= GRACE_MS ? 'repeat' : 'reuse';
}

export function rotate({ rotation, rotatedAt }: Rotation, nowMs: number): Rotation {
  const recent = rotatedAt.filter((time) => nowMs - time <= GRACE_MS);
  return { rotation: rotation + 1, rotatedAt: [nowMs, ...recent].slice(0, MAX_REMEMBERED) };
}
