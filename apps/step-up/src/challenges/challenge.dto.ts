import type { PublicKeyCredentialRequestOptionsJSON } from '@simplewebauthn/server';
import { z } from 'zod';
import type { ErrorCode } from '#libs/contracts';
import { named, openObject } from '#libs/http';

export const ChallengeAnswer = named('ChallengeAnswer', {
  challenge_token: z.string(),
  public_key_credential_request_options: openObject<PublicKeyCredentialRequestOptionsJSON>(
    'WebAuthn request options, while the step is `verify_passkey`.',
  ).optional(),
});
export type ChallengeAnswer = z.infer<typeof ChallengeAnswer>;

/** The error codes of answering any step. */
export const STEP_ERRORS: ErrorCode[] = [
  'unauthorized',
  'invalid_challenge_token',
  'expired_challenge_token',
  'token_mismatch',
  'token_reused',
  'step_bypassed',
  'step_not_found',
  'scope_not_allowed',
  'direct_scope_identifier_mismatch',
  'passkey_step_unavailable',
  'passkey_too_new',
];
