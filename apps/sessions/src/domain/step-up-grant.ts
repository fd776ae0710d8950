import {
  ApiError,
  GRANT_MODES,
  LIMITS,
  MANAGED_SCOPES,
  recoveryRequestOf,
  type TokenClaims,
  toRfc3339,
  type VerifiedClaims,
} from '#libs/contracts';
import { needsStrongProof, requireStillAllowed, servedEntry, stepUpSettingsOf } from '#libs/domain';
import type { LiveSession, StepUpGranted } from '#libs/streams';

/** A step-up whose steps are all done. */
export type FinishedStepUp = VerifiedClaims<'step_up'> & {
  approval: NonNullable<TokenClaims['step_up']['approval']>;
};

/** Refuses a step-up that is another session's, is unfinished, or no longer counts. */
export function requireCollectable(
  claims: VerifiedClaims<'step_up'>,
  live: LiveSession,
): FinishedStepUp {
  const { approval, scope_requested: scope, grant_mode, steps, premises } = claims;
  if (claims.sid !== live.session.id) {
    throw new ApiError('token_mismatch', 'This step-up belongs to another session.');
  }
  if (!approval) {
    throw new ApiError('step_not_completed', `The step ${claims.current_step} is not done.`);
  }
  // As text, a duration would pass each comparison and then be joined to a time.
  const numbers = [
    approval.granted_for,
    approval.expires_at,
    ...steps.map((step) => step.expiration_duration),
  ];
  if (!numbers.every(Number.isSafeInteger) || !GRANT_MODES.includes(grant_mode)) {
    throw new ApiError('invalid_challenge_token', 'The terms of this step-up are malformed.');
  }
  if (approval.adds_identifier && approval.adds_identifier.type !== MANAGED_SCOPES.get(scope)) {
    throw new ApiError('invalid_challenge_token', 'This scope adds no address of that type.');
  }
  requireStillAllowed({ ...approval, scope, grant_mode, steps, premises }, live);
  return { ...claims, approval };
}

/** How long this step-up can have taken, from its first step to its collection, in seconds. */
export function longestDurationOf(stepUp: FinishedStepUp, live: LiveSession): number {
  const settings = recoveryRequestOf(stepUp.premises) ? undefined : stepUpSettingsOf(live.app);
  const entry = settings && servedEntry(settings, stepUp.scope_requested, live).direct;
  const steps = entry?.steps.length ? entry.steps : stepUp.steps;
  const margin = LIMITS.ceremonySeconds + LIMITS.clockSkewSeconds;
  return steps.reduce<number>((sum, step) => sum + step.expiration_duration, margin);
}

/** Whether it was too weak for its scope when it was finished, or is now. */
export function isTooWeak(
  { approval, scope_requested, premises }: FinishedStepUp,
  live: LiveSession,
): boolean {
  if (approval.passkey_serials.length > 0 || recoveryRequestOf(premises)) return false;
  return (
    approval.is_too_weak === true || needsStrongProof(scope_requested, live, approval.proven_at)
  );
}

export function grantStepUp(stepUp: FinishedStepUp, grant_id: string, now: number): StepUpGranted {
  const { approval } = stepUp;
  return {
    type: 'user.stepup.granted',
    data: {
      user_id: stepUp.sub,
      session_id: stepUp.sid,
      challenge_id: stepUp.challenge_id,
      grant_id,
      scope: stepUp.scope_requested,
      grant_mode: stepUp.grant_mode,
      passkey_serials: approval.passkey_serials,
      recovery_id: recoveryRequestOf(stepUp.premises),
      granted_at: toRfc3339(now),
      expires_at: toRfc3339(Math.min(approval.expires_at, now + approval.granted_for)),
    },
  };
}
