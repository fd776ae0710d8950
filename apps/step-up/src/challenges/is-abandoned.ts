import { type ChallengeEvent, challengeStream, type DomainEvent, fold } from '#libs/streams';
import { currentStep } from '../domain/challenge.js';

/** Late answers are still recognised for this long, whatever the replicas' clocks say. */
export const MARGIN_SECONDS = 3600;

/** Whether a challenge can never be completed. One that was is the evidence of an approval. */
export function isAbandoned(events: DomainEvent[], now: Date): boolean {
  const challenge = fold(challengeStream, events as ChallengeEvent[]);
  const step = challenge && currentStep(challenge);
  if (!step) return false;
  const expiresAt = challenge.turn.started_at + step.expiration_duration;
  return expiresAt + MARGIN_SECONDS < now.getTime() / 1000;
}
