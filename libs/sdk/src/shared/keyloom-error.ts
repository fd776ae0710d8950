import { brand } from './brand.js';
import type { Schemas } from './contract.js';

/** The stable `code` of an error from the API. */
export type ApiErrorCode = Schemas['Error']['code'];

/** The `cause` of an error from the API. */
export type CauseCode = NonNullable<Schemas['Error']['cause']>;

/** The four kinds of failure that a page needs to tell apart. */
export type Outcome = 'cancelled' | 'unsupported' | 'refused' | 'failed';

const OUTCOME_OF_OWN_CODE = {
  /** The user closed a prompt, it timed out, or the caller aborted. */
  cancelled: 'cancelled',
  /** This browser or authenticator cannot do it. */
  unsupported: 'unsupported',
  /** The authenticator already holds one of this user's passkeys. */
  already_registered: 'refused',
  /** The step-up's entry or hook said `block`. */
  step_up_blocked: 'refused',
  /** The request needs a step-up first. */
  step_up_required: 'refused',
  /** A webhook's signature, or its time, is wrong. */
  invalid_signature: 'refused',
  /** The browser or the authenticator reported an error of its own. */
  authenticator_failed: 'failed',
  /** No answer came, or not one of Keyloom's. A write may have happened. */
  network: 'failed',
  /** `submit` or `notices.dispute` got no usable response. The request may have taken effect, and repeating it is safe. */
  outcome_unknown: 'failed',
  /** Keyloom accepted a sign-in, but your own login did not follow, so nobody is signed in. */
  login_incomplete: 'failed',
  /** The recovery link has expired, has been used, or has been replaced. */
  recovery_void: 'refused',
  /** `recovery.finish` needs a recovery whose wait is over, and a login since then. */
  recovery_not_ready: 'refused',
  /** A function that you gave the SDK threw, or did not answer in time. See `cause`. */
  callback_failed: 'failed',
  /** The SDK's options, the page and the app's settings do not fit each other. */
  misconfigured: 'failed',
} as const;

/** The API's codes, and the SDK's own. */
export type ErrorCode = ApiErrorCode | keyof typeof OUTCOME_OF_OWN_CODE;

export interface ErrorFacts {
  status?: number;
  requestId?: string;
  details?: Schemas['FieldProblem'][];
  retryAfter?: number;
  retryAt?: number;
  causeCode?: CauseCode;
  cause?: unknown;
}

/** Every failure of the SDK. Branch on `outcome` or `code`; `message` is for developers. */
export class KeyloomError extends Error {
  static {
    brand(this, 'KeyloomError');
  }

  override readonly name: string = 'KeyloomError';
  readonly outcome: Outcome;
  /** The HTTP status, where there is one. */
  readonly status?: number;
  readonly requestId?: string;
  /** The fields that a validation error names. */
  readonly details?: Schemas['FieldProblem'][];
  /** The seconds to wait after `rate_limited`. */
  readonly retryAfter?: number;
  /** When the user can go on after `passkey_too_new`, in Unix seconds. */
  readonly retryAt?: number;
  /** The API's `cause`, where the code alone does not say what to do next. */
  readonly causeCode?: CauseCode;

  constructor(
    readonly code: ErrorCode,
    message: string,
    { status, requestId, details, retryAfter, retryAt, causeCode, cause }: ErrorFacts = {},
  ) {
    super(message, cause === undefined ? undefined : { cause });
    const outcomes: Partial<Record<ErrorCode, Outcome>> = OUTCOME_OF_OWN_CODE;
    this.outcome = outcomes[code] ?? (status && status >= 500 ? 'failed' : 'refused');
    this.status = status;
    this.requestId = requestId;
    this.details = details;
    this.retryAfter = retryAfter;
    this.retryAt = retryAt;
    this.causeCode = causeCode;
  }
}

/**
 * Whether `error` is a `KeyloomError` with one of these codes.
 * @example if (hasCode(error, 'cancelled')) return;
 */
export function hasCode(error: unknown, ...codes: ErrorCode[]): error is KeyloomError {
  return error instanceof KeyloomError && codes.includes(error.code);
}

/** Whether `error` says that Keyloom could not be reached, or could not answer for now. */
export function isOutage(error: unknown): error is KeyloomError {
  return hasCode(error, 'network', 'unavailable', 'internal');
}
