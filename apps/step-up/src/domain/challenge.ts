import { ApiError, type GrantMode, type Metadata, type Step } from '#libs/contracts';
import type { Sealed, StreamType } from '#libs/streams';

export interface ChallengeTerms {
  user_id: string;
  session_id: string;
  scope: string;
  grant_mode: GrantMode;
  granted_for: number;
  /** In the order in which they run. */
  steps: Step[];
  personal: Sealed<{ metadata: Metadata }>;
}

/** What is new with each step: the id of the one token that may answer it, and its randomness. */
export interface Turn {
  token_id: string;
  nonce: string;
  started_at: number;
}

export interface Challenge {
  terms: ChallengeTerms;
  turn: Turn;
  stepsDone: number;
  passkeySerials: number[];
}

export type ChallengeEvent =
  | { type: 'challenge.opened'; data: ChallengeTerms & { turn: Turn } }
  | {
      type: 'challenge.step.completed';
      data: { key: string; passkey_serial?: number; turn: Turn };
    };

export const challengeStream: StreamType<Challenge | null, ChallengeEvent> = {
  name: 'challenge',
  revision: 1,
  initial: null,
  evolve(challenge, { type, data }) {
    switch (type) {
      case 'challenge.opened': {
        const { turn, ...terms } = data;
        return { terms, turn, stepsDone: 0, passkeySerials: [] };
      }
      case 'challenge.step.completed':
        return (
          challenge && {
            ...challenge,
            turn: data.turn,
            stepsDone: challenge.stepsDone + 1,
            passkeySerials: challenge.passkeySerials.concat(data.passkey_serial ?? []),
          }
        );
    }
  },
};

export function currentStep({ terms, stepsDone }: Challenge): Step | undefined {
  return terms.steps[stepsDone];
}

export function openChallenge(terms: ChallengeTerms, turn: Turn): ChallengeEvent[] {
  const steps = terms.steps.toSorted((a, b) => a.order - b.order);
  return [{ type: 'challenge.opened', data: { ...terms, steps, turn } }];
}

/** Steps run in order, and each is answered with the token that announced it. */
export function requireCurrentStep(
  challenge: Challenge | null,
  tokenId: string,
  key: string,
): Challenge {
  if (challenge?.turn.token_id !== tokenId) {
    throw new ApiError('token_reused', 'The step of this challenge token is already done.');
  }
  const step = currentStep(challenge);
  if (step?.key === key) return challenge;
  const comesLater = challenge.terms.steps.slice(challenge.stepsDone).some((s) => s.key === key);
  throw comesLater
    ? new ApiError('step_bypassed', `The step ${step?.key} comes first.`)
    : new ApiError('step_not_found', 'This challenge has no such step left to do.');
}

export function completeStep(
  challenge: Challenge | null,
  tokenId: string,
  proof: { key: string; passkey_serial?: number },
  turn: Turn,
): ChallengeEvent[] {
  requireCurrentStep(challenge, tokenId, proof.key);
  return [{ type: 'challenge.step.completed', data: { ...proof, turn } }];
}
