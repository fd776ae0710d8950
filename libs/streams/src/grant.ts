import { type GrantOrigin, PASSKEY_WRITE_SCOPE } from '#libs/contracts';
import { markerStream, type Stored } from './stream-type.js';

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

export type StepUpGranted = Stored<'user.stepup.granted', { passkey_serials?: number[] }>;

/** The grant that a `user.stepup.granted` event records. */
export function toGrant({ data }: StepUpGranted): Grant {
  return {
    id: data.grant_id,
    scope: data.scope,
    expiresAt: Date.parse(data.expires_at) / 1000,
    earnedBy: { passkeys: data.passkey_serials },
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

export interface PasskeyGrantSpent {
  type: 'passkey_grant.spent';
  data: { user_id: string; credential_id: string };
}

/** Whether a `prld:passkey:write` grant is spent, by grant id. Written by `ceremonies`. */
export const passkeyGrantStream = markerStream<PasskeyGrantSpent>(
  'passkey_grant',
  'passkey_grant.spent',
);

/** The ids of the grants that a registration would spend. */
export function writeGrantIds(grants: Grant[]): string[] {
  return grants.filter(({ scope }) => scope === PASSKEY_WRITE_SCOPE).map(({ id }) => id);
}
