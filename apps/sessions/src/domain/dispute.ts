import { ApiError, LIMITS, TokenReused } from '#libs/contracts';
import {
  firstSerialOf,
  type Notice,
  type NoticeCause,
  type Passkey,
  type PasskeyOrigin,
  type User,
} from '#libs/streams';

export const LINK_STATUSES = ['open', 'used', 'expired', 'void'] as const;
export type LinkStatus = (typeof LINK_STATUSES)[number];

/** What decides whether a notice's link still works. */
export interface LinkFacts {
  notice: Notice;
  user: User;
  isUsed: boolean;
  /** The place in the log of the desk's latest recovery, or 0. */
  lastRecovery: number;
}

/** A registration of the user's, also of a passkey that has gone. */
interface Ancestry {
  sequence: number;
  firstSerial: number;
  origin?: PasskeyOrigin;
}

export function linkExpiryOf({ issued_at }: Notice): number {
  return Math.floor(Date.parse(issued_at) / 1000) + LIMITS.disputeSeconds;
}

/** Once the desk has checked who the owner is, what happened before is settled. */
export function disputableCauses({ notice, lastRecovery }: LinkFacts): NoticeCause[] {
  return notice.causes.filter(({ sequence }) => sequence >= lastRecovery);
}

export function statusOfLink(facts: LinkFacts, now: number): LinkStatus {
  const { notice, user, isUsed } = facts;
  if (isUsed) return 'used';
  if (now >= linkExpiryOf(notice)) return 'expired';
  // Whoever lost an address to a thief must still be able to say so from it.
  const hasAddress =
    notice.notice === 'address_changed' ||
    user.identifiers.some(({ id }) => id === notice.identifier_id);
  // A lockdown's own notice could otherwise lock the account down again, without end.
  const isDisputable = notice.notice !== 'locked_down' && disputableCauses(facts).length > 0;
  return hasAddress && isDisputable && !user.deleted ? 'open' : 'void';
}

export function refusalOfLink(status: Exclude<LinkStatus, 'open'>): ApiError {
  if (status === 'used') return new TokenReused();
  return status === 'expired'
    ? new ApiError('expired_challenge_token', 'This link has expired.')
    : new ApiError(
        'invalid_challenge_token',
        'This link is void: support has recovered the account since, or its address has been removed.',
      );
}

/**
 * Those of the live passkeys that the notice reported as added, and all that these approved, also
 * through passkeys that have gone. None is older than what was reported, and none is the desk's.
 */
export function disputedPasskeys(
  facts: LinkFacts,
  registrations: Ancestry[],
  live: Passkey[],
): Passkey[] {
  const reported = disputableCauses(facts).map(({ sequence }) => sequence);
  const disputed = new Set<number>();
  for (const { sequence, firstSerial, origin } of registrations) {
    // An earlier dispute would have cancelled that recovery, and a late reader must fare no worse.
    const isRecoveredSince = origin?.recovery === 'self' && sequence > Math.min(...reported);
    const isApproved = origin?.approved_by?.some((serial) => disputed.has(serial)) === true;
    const isTainted = reported.includes(sequence) || isRecoveredSince || isApproved;
    if (isTainted && origin?.recovery !== 'desk') disputed.add(firstSerial);
  }
  return live.filter((passkey) => disputed.has(firstSerialOf(passkey)));
}
