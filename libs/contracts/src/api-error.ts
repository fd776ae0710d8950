import { type RateName, RATES } from './rates.js';
import { toRfc3339 } from './time.js';

const STATUS_OF_CODE = {
  bad_request: 400,
  invalid_request: 400,
  passkey_registration_failed: 400,
  passkey_step_unavailable: 400,
  invalid_challenge_token: 400,
  expired_challenge_token: 400,
  invalid_verification_token: 400,
  token_mismatch: 400,
  step_not_completed: 400,
  step_not_found: 400,
  step_bypassed: 400,
  invalid_identifier: 400,
  invalid_metadata: 400,
  bad_check_code: 400,
  invalid_dpop_proof: 400,
  missing_dpop_proof: 400,
  dpop_key_mismatch: 400,
  use_dpop_nonce: 400,
  unauthorized: 401,
  insufficient_scope: 403,
  passkey_not_configured: 403,
  not_configured: 403,
  scope_not_allowed: 403,
  direct_scope_identifier_mismatch: 403,
  user_suspended: 403,
  passkey_too_new: 403,
  not_found: 404,
  conflict: 409,
  identifier_already_exists: 409,
  token_reused: 409,
  payload_too_large: 413,
  rate_limited: 429,
  internal: 500,
  unavailable: 503,
} as const;

const CLASS_OF_STATUS = {
  400: 'bad_request',
  401: 'unauthorized',
  403: 'forbidden',
  404: 'not_found',
  409: 'conflict',
  413: 'payload_too_large',
  429: 'rate_limited',
  500: 'internal',
  503: 'unavailable',
} as const;

/** The stable `code` of an API error. */
export type ErrorCode = keyof typeof STATUS_OF_CODE;

export const ERROR_CODES = Object.keys(STATUS_OF_CODE) as ErrorCode[];

/** The `cause` of an error whose `code` alone does not tell the caller what to do next. */
export const ERROR_CAUSES = [
  'access_token',
  'no_passkey',
  'recovery_required',
  'passkey_quarantined',
  'no_address',
] as const;

export type ErrorCause = (typeof ERROR_CAUSES)[number];

/** One entry in the `details` of a validation error. */
export interface FieldProblem {
  field: string;
  message: string;
}

/** An error as the API sends it. `type` and `status` both name the HTTP class. */
export interface ErrorBody {
  code: ErrorCode;
  message: string;
  type: string;
  status: string;
  request_id: string;
  details?: FieldProblem[];
  cause?: ErrorCause;
  /** With `passkey_too_new`: when the oldest passkey will be old enough, in Unix seconds. */
  retry_at?: number;
}

export function httpStatusOf(code: ErrorCode): number {
  return STATUS_OF_CODE[code];
}

/** A refusal whose code and message are meant for the caller. */
export class ApiError extends Error {
  readonly httpStatus: keyof typeof CLASS_OF_STATUS;
  declare cause?: ErrorCause;

  constructor(
    readonly code: ErrorCode,
    message: string,
    readonly details?: FieldProblem[],
  ) {
    super(message);
    this.httpStatus = STATUS_OF_CODE[code];
  }

  because(cause: ErrorCause | undefined): this {
    this.cause = cause;
    return this;
  }

  toBody(requestId: string): ErrorBody {
    const { code, message, details, cause } = this;
    const type = CLASS_OF_STATUS[this.httpStatus];
    return { code, message, type, status: type, request_id: requestId, details, cause };
  }
}

/** A 429, with the time for `Retry-After`. */
export class RateLimited extends ApiError {
  constructor(
    readonly rate: RateName,
    count: number,
    readonly retryAfterSeconds: number,
  ) {
    const limit = `${count} ${rate.replaceAll('_', ' ')} in ${RATES[rate].seconds} seconds`;
    super('rate_limited', `Too many requests: the limit is ${limit}.`);
  }
}

/** The 403 for a user whose passkeys are all younger than a step-up's `min_passkey_age`. */
export class PasskeyTooNew extends ApiError {
  constructor(readonly retryAt: number) {
    super('passkey_too_new', `This needs an older passkey. Try again at ${toRfc3339(retryAt)}.`);
  }

  override toBody(requestId: string): ErrorBody {
    return { ...super.toBody(requestId), retry_at: this.retryAt };
  }
}

const MAX_PROBLEMS_SHOWN = 20;

/** A 400 that names each field and what is wrong with it. */
export function invalidFields(problems: FieldProblem[], code: ErrorCode = 'bad_request'): ApiError {
  const shown = problems.slice(0, MAX_PROBLEMS_SHOWN);
  const summary = shown.map(({ field, message }) => `${field} ${message}`).join('; ');
  return new ApiError(code, summary, shown);
}

/** A transient error: a request answers 503 and a consumer backs off. */
export class Unavailable extends Error {}

/** It waited too long for a lock, or was in a deadlock. It is known to have had no effect. */
export class Contended extends Unavailable {}

/** Data that only a newer release understands. Work on it waits until such a replica takes over. */
export class NewerRelease extends Unavailable {
  constructor(what: string) {
    super(`${what} was written by a newer release`);
  }
}

/** The 409 for a single-use token or grant that has been used. */
export class TokenReused extends ApiError {
  constructor() {
    super('token_reused', 'This token has already been used.');
  }
}

/** Like `invalidFields`, for one field. */
export function invalidField(field: string, message: string): ApiError {
  return invalidFields([{ field, message }]);
}
