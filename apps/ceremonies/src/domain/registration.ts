import type { VerifiedClaims } from '#libs/contracts';
import { requireWriteGrants } from '#libs/domain';
import type { LiveSession, PasskeyEvent } from '#libs/streams';
import { isRegistered, liftLockdown, type NewPasskey, register } from './passkeys.js';
import { registrationFailed } from './refusals.js';

/** A verified passkey, with what its registration rests on. */
export interface Registration {
  passkey: NewPasskey;
  token: VerifiedClaims<'access'>;
  /** The ids of the token's grants that have been spent. */
  spent: string[];
  /** Why the app's authenticator policy refuses it, if it does. */
  problem?: string;
}

/** The events of a registration, and the grants that it spends. A repeat gives neither. */
export function decideRegistration(
  live: LiveSession,
  { passkey, token, spent, problem }: Registration,
  now: number,
): { events: PasskeyEvent[]; grants: string[] } {
  if (isRegistered(live.passkeys, passkey)) return { events: [], grants: [] };
  const grants = requireWriteGrants(token, live, spent, now);
  if (problem) throw registrationFailed(problem);
  const change = { userId: live.user.id, sessionId: live.session.id, now };
  const events = register(live.passkeys, passkey, change);
  return { events: [...events, ...liftLockdown(live.user, live.passkeys)], grants };
}
