import { z } from 'zod';
import { GRANT_MODES, type GrantOrigin, PASSKEY_WRITE_SCOPE } from '#libs/contracts';
import { session_id, time, user_id } from './event-fields.js';
import type { EventOf, EventTypes } from './event-type.js';
import { markerStream } from './stream-type.js';

/** A scope that a session or a user holds, from a login or a step-up. */
export interface Grant {
  id: string;
  scope: string;
  /** Unix seconds. Absent on a login's grant, which lasts as long as its session. */
  expiresAt?: number;
  earnedBy?: GrantOrigin;
  /** The recovery token that earned it. Release 0.2.0 did not record that. */
  recoveryTokenId?: string;
}

/** A grant is recorded in its user's stream if it is profile-bound, and otherwise in its session's. */
export const GRANT_EVENTS = {
  'user.stepup.granted': {
    topic: 'stepup.granted',
    summary: 'A finished step-up was exchanged for its scope.',
    data: z.object({
      user_id,
      session_id,
      challenge_id: z.string(),
      grant_id: z.string(),
      scope: z.string(),
      grant_mode: z.enum(GRANT_MODES),
      granted_at: time,
      expires_at: time,
    }),
    privateData: z.object({
      passkey_serials: z.array(z.int()).optional(),
      recovery_id: z.string().optional(),
    }),
  },
} satisfies EventTypes;

export type StepUpGranted = EventOf<typeof GRANT_EVENTS>;

/** The grant that a `user.stepup.granted` event records. */
export function toGrant({ data }: StepUpGranted): Grant {
  return {
    id: data.grant_id,
    scope: data.scope,
    expiresAt: Date.parse(data.expires_at) / 1000,
    earnedBy: { passkeys: data.passkey_serials, recoveryRequest: data.recovery_id },
  };
}

/** Adds a grant, and drops those it makes pointless so that the state stays small. */
export function withGrant(grants: Grant[], event: StepUpGranted): Grant[] {
  const added = toGrant(event);
  const now = Date.parse(event.data.granted_at) / 1000;
  // A longer grant replaces a shorter one only if the same passkeys earned both.
  const isAlike = ({ scope, earnedBy }: Grant): boolean =>
    scope === added.scope && earnedBy?.passkeys?.join() === added.earnedBy?.passkeys?.join();
  const isWorthKeeping = (grant: Grant): boolean =>
    (grant.expiresAt ?? Infinity) > (isAlike(grant) ? (added.expiresAt ?? now) : now);
  return [...grants.filter(isWorthKeeping), added];
}

export const PASSKEY_GRANT_EVENTS = {
  'passkey_grant.spent': { data: z.object({ user_id, credential_id: z.string() }) },
} satisfies EventTypes;

/** Whether a `prld:passkey:write` grant is spent, by grant id. Written by `ceremonies`. */
export const passkeyGrantStream = markerStream('passkey_grant', PASSKEY_GRANT_EVENTS);

export const REDEMPTION_EVENTS = {
  'grant.redeemed': {
    data: z.object({ user_id, session_id, scope: z.string(), redeemed_at: time }),
  },
} satisfies EventTypes;

export type GrantRedeemed = EventOf<typeof REDEMPTION_EVENTS>;

/** Whether a single-use grant has been redeemed, by grant id. Written by `sessions`. */
export const redemptionStream = markerStream('redemption', REDEMPTION_EVENTS);

/** The ids of the grants that a registration would spend. */
export function writeGrantIds(grants: Grant[]): string[] {
  return grants.filter(({ scope }) => scope === PASSKEY_WRITE_SCOPE).map(({ id }) => id);
}
