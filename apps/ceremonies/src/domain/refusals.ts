import { ApiError } from '#libs/contracts';
import type { FailureDetail, PublishedData } from '#libs/streams';

export type FailureReason = PublishedData<'user.passkey.assertion_failed'>['reason'];

/** A failed assertion. Its message is for the log; the caller is told nothing of the cause. */
export class AssertionRefused extends Error {
  constructor(
    readonly reason: FailureReason,
    readonly detail: FailureDetail,
    message: string,
  ) {
    super(message);
  }
}

export function registrationFailed(cause: string): ApiError {
  return new ApiError('passkey_registration_failed', `The passkey was refused: ${cause}.`);
}

export class CredentialTaken extends ApiError {
  constructor() {
    super('passkey_registration_failed', 'The passkey was refused: its id is already registered.');
  }
}
