import type { VerifiedClaims } from '#libs/contracts';
import { requireWriteGrants } from '#libs/domain';
import {
  agedFromOf,
  firstSerialBehind,
  type Grant,
  type LiveSession,
  type PasskeyEvent,
  type PasskeyOrigin,
  type Passkeys,
} from '#libs/streams';
import { endRecovery, isRegistered, liftLockdown, type NewPasskey, register } from './passkeys.js';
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
  const origin = originOf(grants, live.passkeys);
  const ending = origin?.recovery === 'self' ? 'completed' : 'passkey_added';
  const events = [
    ...register(
      live.passkeys,
      { ...passkey, key: { ...passkey.key, ...(origin && { origin }) } },
      change,
    ),
    ...liftLockdown(live.user, live.passkeys),
    ...endRecovery(live.user, live.passkeys, ending, now),
  ];
  return { events, grants: grants.map(({ id }) => id) };
}

/** Nothing where a password or a code earned the grants. */
function originOf(grants: Grant[], state: Passkeys): PasskeyOrigin | undefined {
  if (grants.some(({ earnedBy }) => earnedBy?.recovery)) return { recovery: 'desk' };
  if (grants.some(({ earnedBy }) => earnedBy?.recoveryRequest)) return { recovery: 'self' };
  const serials = [...new Set(grants.flatMap(({ earnedBy }) => earnedBy?.passkeys ?? []))];
  if (serials.length === 0) return undefined;
  // A session may have removed the passkey that it is now replacing.
  const ages = [
    ...state.passkeys.map((each) => ({ serial: each.serial, agedFrom: agedFromOf(each) })),
    ...(state.voided ?? []),
  ].flatMap(({ serial, agedFrom }) => (serials.includes(serial) ? (agedFrom ?? []) : []));
  return {
    approved_by: serials.map((serial) => firstSerialBehind(state, serial)),
    aged_from: ages.length > 0 ? Math.min(...ages) : undefined,
  };
}
