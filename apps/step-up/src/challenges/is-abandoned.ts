import { type ChallengeEvent, challengeStream, type DomainEvent, fold } from '#libs/streams';
import { currentStep } from '../domain/challenge.js';

/** Late answers are still recognised for this long, whatever the replicas' clocks say. */
export const MARGIN_SECONDS = 3600;

/** Whether a challenge can never be completed. One that was is the evidence of an approval. */
export function isAbandoned(events: DomainEvent[], now: Date): boolean {
  // Without its events it would look unanswered, so its first token must have expired too.
  return hasExpired(events, now) && hasExpired(events.slice(0, 1), now);
}

function hasExpired(events: DomainEvent[], now: Date): boolean {
  const challenge = fold(challengeStream, events as ChallengeEvent[]);
  const step = challenge && currentStep(challenge);
  if (!step) return false;
  const expiresAt = challenge.turn.started_at + step.expiration_duration;
  return expiresAt + MARGIN_SECONDS < now.getTime() / 1000;
}
