import {
  ApiError,
  type DirectEntry,
  GRANT_MODES,
  type GrantMode,
  type Premise,
  type ScopeEntry,
  type Step,
  type StepUpSettings,
} from '#libs/contracts';
import { type Account, identifierTypesOf, isLockedDown, usablePasskeys } from '#libs/streams';
import { chooseEntry } from './choose-entry.js';
import { brokenPremise, delegationPremise, includesPremise } from './premises.js';
import { needsRecovery, stepUpSettingsOf } from './protection.js';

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

/** The refusal of a step-up that needs a passkey, for a user who has none. */
export function passkeyMissing(account: Account): ApiError {
  const message = 'This needs a passkey; the user has none.';
  const cause = needsRecovery(account) ? 'recovery_required' : 'no_passkey';
  return new ApiError('passkey_step_unavailable', message).because(cause);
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
}

/** Refuses an approval that the same user could not earn in the same way now. */
export function requireStillAllowed(approval: Approval, account: Account): void {
  const { scope, premises, passkey_serials } = approval;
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
}

function noLongerAllowed(): ApiError {
  return new ApiError('scope_not_allowed', 'This scope is no longer allowed.');
}

function stepUpVoided(problem: string): ApiError {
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
