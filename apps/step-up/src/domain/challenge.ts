import { ApiError, type Premise, type Step } from '#libs/contracts';
import { type Approval } from '#libs/domain';
import type { Challenge, ChallengeEvent, ChallengeTerms, Proof, Turn } from '#libs/streams';

/** The data of a challenge's first event. */
export type Opening = ChallengeTerms & { turn: Turn };

export function currentStep({ terms, done }: Challenge): Step | undefined {
  return terms.steps[done.length];
}

export function openChallenge(opening: Opening): ChallengeEvent[] {
  const steps = opening.steps.toSorted((a, b) => a.order - b.order);
  return [{ type: 'challenge.opened', data: { ...opening, steps } }];
}

/** Steps run in order, each answered with the token that announced it. It must be one of `keys`. */
export function requireCurrentStep(
  challenge: Challenge | null,
  tokenId: string,
  keys: string[],
): Challenge {
  if (challenge?.turn.token_id !== tokenId) {
    throw new ApiError('token_reused', 'The step of this challenge token is already done.');
  }
  const left = challenge.terms.steps.slice(challenge.done.length);
  const position = left.findIndex(({ key }) => keys.includes(key));
  if (position === 0) return challenge;
  throw position > 0
    ? new ApiError('step_bypassed', `The step ${left[0]?.key} comes first.`)
    : new ApiError('step_not_found', 'This challenge has no such step left to do.');
}

export function completeStep(
  challenge: Challenge | null,
  tokenId: string,
  proof: Proof,
  turn: Turn,
): ChallengeEvent[] {
  requireCurrentStep(challenge, tokenId, [proof.key]);
  return [{ type: 'challenge.step.completed', data: { ...proof, turn } }];
}

/** All that the challenge rests on so far. */
export function premisesOf({ terms, done }: Challenge): Premise[] | undefined {
  return terms.premises && [...terms.premises, ...done.flatMap((proof) => proof.premises ?? [])];
}

/** A challenge's terms with one step's proof alone, to check that step when it is answered. */
export function approvalBy({ terms }: Challenge, proof: Proof, proven_at: number): Approval {
  return {
    ...terms,
    passkey_serials: proof.passkey_serial === undefined ? [] : [proof.passkey_serial],
    premises: terms.premises && [...terms.premises, ...(proof.premises ?? [])],
    proven_at,
  };
}
