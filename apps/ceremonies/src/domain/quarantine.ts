import { ApiError, toRfc3339 } from '#libs/contracts';
import {
  type Grant,
  type LiveSession,
  type PasskeyEvent,
  type Passkeys,
  workingPasskeys,
} from '#libs/streams';
import type { Change, Use } from './passkeys.js';

/** For a good signature with a stale counter, in a ceremony that began after the higher one. */
export function reportClone(
  credential_id: string,
  facts: { source: Use['source']; quarantined: boolean },
  change: Change,
): PasskeyEvent[] {
  const data = {
    user_id: change.userId,
    session_id: change.sessionId || undefined,
    credential_id,
    ...facts,
    detected_at: toRfc3339(change.now),
  };
  return [{ type: 'user.passkey.cloned', data }];
}

/** A passkey that is not in quarantine is left alone, so that a request can be repeated. */
export function release(state: Passkeys, id: string, change: Change): PasskeyEvent[] {
  const passkey = state.passkeys.find((each) => each.id === id);
  if (!passkey) throw new ApiError('not_found', 'There is no such passkey.');
  if (!passkey.quarantined) return [];
  const data = {
    user_id: change.userId,
    session_id: change.sessionId || undefined,
    credential_id: id,
    released_at: toRfc3339(change.now),
  };
  return [{ type: 'user.passkey.released', data }];
}

/** At either protection level, neither a password nor a recovery releases a passkey. */
export function requireApprovalByPasskey(grants: Grant[], live: LiveSession): void {
  const approvers = grants.flatMap(({ earnedBy }) => earnedBy?.passkeys ?? []);
  if (workingPasskeys(live).some(({ serial }) => approvers.includes(serial))) return;
  throw new ApiError(
    'insufficient_scope',
    'Only another passkey or support can release a passkey.',
  );
}
