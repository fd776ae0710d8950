import {
  ApiError,
  type DirectEntry,
  GRANT_MODES,
  type GrantMode,
  hashJson,
  type Premise,
  recoveryRequestOf,
  type ScopeEntry,
  type Step,
  type StepUpSettings,
} from '#libs/contracts';
import {
  type Account,
  identifierTypesOf,
  isLockedDown,
  type Passkey,
  usablePasskeys,
} from '#libs/streams';
import { chooseEntry } from './choose-entry.js';
import { eligiblePasskeys, passkeyMissing, requireOldEnough } from './passkey-age.js';
import { brokenPremise, delegationPremise, includesPremise } from './premises.js';
import { needsRecovery, stepUpSettingsOf } from './protection.js';
import { RECOVERY_GRANT, requestInForce, usesEarlierAddresses } from './self-recovery.js';

/** The entry that the settings serve this user for a scope. */
export function servedEntry(settings: StepUpSettings, scope: string, account: Account): ScopeEntry {
  const held = identifierTypesOf(account.user, usablePasskeys(account));
  const isRecovering = needsRecovery(account);
  // Such a user meets the entry of a passkey's holder, and never the fallback after it.
  const entry = chooseEntry(settings, scope, isRecovering ? [...held, 'passkey'] : held);
  if (isRecovering && (entry.delegated ?? entry.direct?.identifier_types.includes('passkey'))) {
    throw passkeyMissing(account);
  }
  if (entry.mode === 'managed' && isLockedDown(account)) {
    const message = 'No address can be added during a lockdown.';
    throw new ApiError('scope_not_allowed', message).because('recovery_required');
  }
  return entry;
}

/** The passkeys that a step-up for this scope offers. It refuses if there is none. */
export function offeredPasskeys(scope: string, account: Account, now: number): Passkey[] {
  const settings = stepUpSettingsOf(account.app);
  return eligiblePasskeys(settings && servedEntry(settings, scope, account).direct, account, now);
}

/** What a finished challenge asked for, would grant, and rests on. */
export interface Approval {
  scope: string;
  grant_mode: GrantMode;
  granted_for: number;
  steps: Step[];
  passkey_serials: number[];
  /** Absent where release 0.1.0 handled the challenge. */
  premises?: Premise[];
  /** In Unix milliseconds. Absent where release 0.2.0 did. */
  proven_at?: number;
}

/** Refuses an approval that the same user could not earn in the same way now. */
export function requireStillAllowed(approval: Approval, account: Account): void {
  const { scope, premises, passkey_serials } = approval;
  const requestId = recoveryRequestOf(premises);
  if (requestId) return requireRecoveryAllowed(requestId, approval, account);
  const settings = stepUpSettingsOf(account.app);
  if (!settings?.allowed_scopes.some((entry) => entry.scope === scope)) throw noLongerAllowed();

  const passkeys = passkey_serials.map((serial): Premise => ({ kind: 'passkey', serial }));
  const problem = brokenPremise([...passkeys, ...(premises ?? [])], account);
  if (problem) throw stepUpVoided(problem);

  const { direct, delegated } = servedEntry(settings, scope, account);
  if (direct?.status === 'block') throw noLongerAllowed();
  const hook = delegated?.delegation_hook;
  const isSatisfied = direct
    ? satisfies(approval, direct)
    : !hook || !premises || includesPremise(premises, delegationPremise(hook, account));
  if (!isSatisfied) throw stepUpVoided('this scope now has other requirements');
  if (direct) requireOldEnough(direct, passkey_serials, account, (approval.proven_at ?? 0) / 1000);
}

/** A recovery without the desk has terms of its own, whatever the entries say. */
function requireRecoveryAllowed(requestId: string, approval: Approval, account: Account): void {
  const { scope, grant_mode, granted_for, premises = [] } = approval;
  const problem = brokenPremise(premises, account);
  if (problem) throw stepUpVoided(problem);
  const request = requestInForce(requestId, account);
  if (!request || !usesEarlierAddresses(request, premises)) {
    throw stepUpVoided('its code did not go to an address from before the recovery');
  }
  if (hashJson({ scope, grant_mode, granted_for }) !== hashJson(RECOVERY_GRANT)) {
    throw stepUpVoided('a recovery has other terms');
  }
}

function noLongerAllowed(): ApiError {
  return new ApiError('scope_not_allowed', 'This scope is no longer allowed.');
}

/** The refusal of a step-up that rests on something that no longer holds. */
export function stepUpVoided(problem: string): ApiError {
  return new ApiError(
    'invalid_challenge_token',
    `This step-up no longer counts: ${problem}. Start again.`,
  );
}

/** It asks for at least the entry's steps, and grants no more than the entry does. */
function satisfies(approval: Approval, entry: DirectEntry): boolean {
  const unmatched = [...approval.steps];
  const hasEveryStep = entry.steps.every(({ key, expiration_duration }) => {
    const at = unmatched.findIndex(
      (step) => step.key === key && step.expiration_duration <= expiration_duration,
    );
    return at >= 0 && unmatched.splice(at, 1).length > 0;
  });
  // The modes are listed from the narrowest to the widest.
  const reach = (mode?: GrantMode): number => (mode ? GRANT_MODES.indexOf(mode) : -1);
  return (
    hasEveryStep &&
    reach(approval.grant_mode) <= reach(entry.grant_mode) &&
    approval.granted_for <= (entry.granted_for ?? 0)
  );
}
