import type { Stored, StreamType } from './stream-type.js';

export interface Grant {
  id: string;
  scope: string;
  /** Unix seconds. Absent on a login's grant, which lasts as long as its session. */
  expiresAt?: number;
}

export type StepUpGranted = Stored<'user.stepup.granted'>;

export function toGrant({ data }: StepUpGranted): Grant {
  return { id: data.grant_id, scope: data.scope, expiresAt: Date.parse(data.expires_at) / 1000 };
}

/** Adds a grant, and drops those it makes pointless so that the state stays small. */
export function withGrant(grants: Grant[], event: StepUpGranted): Grant[] {
  const added = toGrant(event);
  const now = Date.parse(event.data.granted_at) / 1000;
  const isWorthKeeping = ({ scope, expiresAt = Infinity }: Grant): boolean =>
    expiresAt > (scope === added.scope ? (added.expiresAt ?? now) : now);
  return [...grants.filter(isWorthKeeping), added];
}

export interface PasskeyGrantSpent {
  type: 'passkey_grant.spent';
  data: { user_id: string; credential_id: string };
}

/** Whether a `prld:passkey:write` grant is spent, by grant id. Written by `ceremonies`. */
export const passkeyGrantStream: StreamType<boolean, PasskeyGrantSpent> = {
  name: 'passkey_grant',
  revision: 1,
  initial: false,
  evolve: () => true,
};
