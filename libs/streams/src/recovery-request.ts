import { z } from 'zod';
import { session_id, time, user_id } from './event-fields.js';
import type { EventOf, EventTypes } from './event-type.js';

/** A user's latest request for a recovery without the desk. */
export interface RecoveryRequest {
  id: string;
  /** In Unix seconds. */
  requestedAt: number;
  waitSeconds: number;
  /** The addresses that the user had when they asked. Only these can receive its code. */
  identifierIds: string[];
  /** The generation of the root key that signed the links with which it can be disputed. */
  keyGeneration: number;
  /** Set if an event of the user's own stream has ended it. Their passkeys stream can end it too. */
  isCancelled?: true;
}

const request = { user_id, recovery_id: z.string() };

export const RECOVERY_REQUESTED = {
  'user.recovery.requested': {
    topic: 'recovery.requested',
    summary: 'A signed-in user asked to add a passkey after a wait, without the desk.',
    data: z.object({ ...request, session_id, wait_seconds: z.int(), requested_at: time }),
    privateData: z.object({ identifier_ids: z.array(z.string()), key_generation: z.int() }),
  },
} satisfies EventTypes;

/** It is in the user's stream if they cancelled, and in their passkeys stream if a passkey ended it. */
export const RECOVERY_ENDED = {
  'user.recovery.ended': {
    topic: 'recovery.ended',
    summary: 'A recovery without the desk was completed or cancelled.',
    data: z.object({
      ...request,
      reason: z.enum(['completed', 'cancelled', 'passkey_used', 'passkey_added']),
      ended_at: time,
    }),
    endsAccess: true,
  },
} satisfies EventTypes;

export type RecoveryEnded = EventOf<typeof RECOVERY_ENDED>;
