import { ApiError, type DirectEntry, PasskeyTooNew } from '#libs/contracts';
import {
  type Account,
  agedFromOf,
  type Passkey,
  usablePasskeys,
  workingPasskeys,
} from '#libs/streams';
import { needsRecovery } from './protection.js';

/** The refusal of a step-up that needs a passkey, for a user who has none that works. */
export function passkeyMissing(account: Account): ApiError {
  if (usablePasskeys(account).length > 0) {
    const message = "This needs a passkey; the user's are all in quarantine.";
    return new ApiError('passkey_step_unavailable', message).because('passkey_quarantined');
  }
  const message = 'This needs a passkey; the user has none.';
  const cause = needsRecovery(account) ? 'recovery_required' : 'no_passkey';
  return new ApiError('passkey_step_unavailable', message).because(cause);
}

/** From when a passkey may answer an entry's step, in Unix seconds. */
function oldEnoughAt(passkey: Passkey, entry: DirectEntry | undefined): number {
  // An imported passkey can claim to be from the future.
  return entry?.min_passkey_age ? agedFromOf(passkey) + entry.min_passkey_age : 0;
}

/** The passkeys that may answer an entry's step. It refuses if there is none. */
export function eligiblePasskeys(
  entry: DirectEntry | undefined,
  account: Account,
  now: number,
): Passkey[] {
  const working = workingPasskeys(account);
  if (working.length === 0) throw passkeyMissing(account);
  const eligible = working.filter((passkey) => oldEnoughAt(passkey, entry) <= now);
  if (eligible.length > 0) return eligible;
  throw new PasskeyTooNew(Math.min(...working.map((passkey) => oldEnoughAt(passkey, entry))));
}

/** Refuses if any of these passkeys was too young for the entry when it signed. */
export function requireOldEnough(
  entry: DirectEntry,
  serials: number[],
  account: Account,
  signedAt: number,
): void {
  const signers = workingPasskeys(account).filter(({ serial }) => serials.includes(serial));
  const from = Math.max(0, ...signers.map((passkey) => oldEnoughAt(passkey, entry)));
  if (from > signedAt) throw new PasskeyTooNew(from);
}
