import { z } from 'zod';
import {
  type AssertionEvidence,
  GRANT_MODES,
  isJsonObject,
  type Metadata,
  type Premise,
} from '#libs/contracts';
import { sealed, session_id, user_id } from './event-fields.js';
import type { EventOf, EventTypes } from './event-type.js';
import type { StreamType } from './stream-type.js';

const premises = z.array(z.custom<Premise>(isJsonObject)).optional();

const ChallengeTerms = z.object({
  user_id,
  session_id,
  scope: z.string(),
  grant_mode: z.enum(GRANT_MODES),
  granted_for: z.int(),
  /** In the order in which they run. */
  steps: z.array(z.object({ order: z.int(), key: z.string(), expiration_duration: z.int() })),
  /** Absent where release 0.1.0 began the challenge. */
  premises,
  /** Stored only once someone has answered a step. */
  personal: sealed<{ metadata: Metadata }>().optional(),
});
export type ChallengeTerms = z.infer<typeof ChallengeTerms>;

/** What is new with each step: the id of the one token that may answer it, and its randomness. */
const Turn = z.object({
  token_id: z.string(),
  nonce: z.string(),
  started_at: z.int(),
  /** The log's last sequence number at that time, if the app watches for cloned passkeys. */
  log_position: z.int().optional(),
});
export type Turn = z.infer<typeof Turn>;

const Proof = z.object({
  key: z.string(),
  passkey_serial: z.int().optional(),
  evidence: z.custom<AssertionEvidence>(isJsonObject).optional(),
  premises,
});
export type Proof = z.infer<typeof Proof>;

export interface Challenge {
  terms: ChallengeTerms;
  turn: Turn;
  done: (Proof & { nonce: string; completed_at: number })[];
}

export const CHALLENGE_EVENTS = {
  'challenge.opened': {
    data: ChallengeTerms.omit({ personal: true }),
    privateData: ChallengeTerms.pick({ personal: true }).extend({ turn: Turn }),
  },
  'challenge.step.completed': { data: Proof, privateData: z.object({ turn: Turn }) },
} satisfies EventTypes;

export type ChallengeEvent = EventOf<typeof CHALLENGE_EVENTS>;

/** One step-up, by challenge id. Written by `step-up`. */
export const challengeStream: StreamType<Challenge | null, ChallengeEvent> = {
  name: 'challenge',
  events: CHALLENGE_EVENTS,
  revision: 1,
  initial: null,
  evolve(challenge, { type, data }) {
    switch (type) {
      case 'challenge.opened': {
        const { turn, ...terms } = data;
        return { terms, turn, done: [] };
      }
      case 'challenge.step.completed': {
        if (!challenge) return null;
        const { turn, ...proof } = data;
        const step = { ...proof, nonce: challenge.turn.nonce, completed_at: turn.started_at };
        return { ...challenge, turn, done: [...challenge.done, step] };
      }
    }
  },
};
