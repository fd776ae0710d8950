import type { Grant, Session, SessionEvent } from '#libs/streams';
import type { PublishedData } from '#libs/streams';

export type EndReason = PublishedData<'user.session.revoked'>['reason'];

/** Why a session ends, as `user.session.revoked` tells it. */
export type Ending = Pick<
  PublishedData<'user.session.revoked'>,
  'reason' | 'passkey_removed' | 'passkey_quarantined'
>;

export function endSession(
  session: Pick<Session, 'id' | 'userId' | 'revoked'> | null,
  ending: Ending,
  now: string,
): SessionEvent[] {
  if (!session || session.revoked) return [];
  const data = { user_id: session.userId, session_id: session.id, ...ending, revoked_at: now };
  return [{ type: 'user.session.revoked', data }];
}

/** The scopes of a token, and the time by which it must expire so as to outlive none of them. */
export function carryGrants(grants: Grant[]): { scopes: string[]; expiresBy: number } {
  const lastsUntil = new Map<string, number>();
  for (const { scope, expiresAt = Infinity } of grants) {
    lastsUntil.set(scope, Math.max(expiresAt, lastsUntil.get(scope) ?? 0));
  }
  return { scopes: [...lastsUntil.keys()], expiresBy: Math.min(...lastsUntil.values()) };
}
