import { z } from 'zod';
import { session_id, source, time, user_id } from './event-fields.js';
import type { EventTypes } from './event-type.js';
import { markerStream } from './stream-type.js';

/** Why an assertion was refused, more exactly than its `reason` says. */
export const FAILURE_DETAILS = [
  'bad_signature',
  'user_not_verified',
  'user_not_present',
  'wrong_origin',
  'wrong_rp_id',
  'wrong_challenge',
  'wrong_user_handle',
  'counter_did_not_rise',
  'token_expired',
  'token_used',
  'token_forged',
  'removed_credential',
  'unknown_credential',
  'user_suspended',
  'passkey_quarantined',
  'malformed',
] as const;

export type FailureDetail = (typeof FAILURE_DETAILS)[number];

export const FAILURE_EVENTS = {
  'user.passkey.assertion_failed': {
    topic: 'assertion_failed',
    summary: 'A passkey sign-in or step-up was refused.',
    data: z.object({
      reason: z.enum(['invalid_assertion', 'sign_count_replay', 'token_invalid', 'no_credentials']),
      detail: z
        .enum(FAILURE_DETAILS)
        .optional()
        .describe('Absent from the events of older releases.'),
      source,
      occurred_at: time,
      user_id: user_id.optional(),
      session_id: session_id.optional(),
      credential_id: z.string().optional(),
    }),
  },
} satisfies EventTypes;

/**
 * Written by `ceremonies`. Each failure has a stream of its own, because anonymous callers must not be
 * able to lengthen or contend for a user's.
 */
export const failureStream = markerStream('assertion_failure', FAILURE_EVENTS);
