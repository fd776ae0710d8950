import type { ContactType, GrantMode, Step } from './app-settings.js';
import type { PasskeyPremise, Premise } from './premise.js';

/** For tokens that others sign. No shared-secret algorithm: the keys are public. */
export const PUBLIC_KEY_ALGORITHMS = [
  ...['ES256', 'ES384', 'ES512', 'EdDSA', 'Ed25519'],
  ...['RS256', 'RS384', 'RS512', 'PS256', 'PS384', 'PS512'],
];

/** An email address or a phone number. */
export interface Identifier {
  type: ContactType;
  value: string;
}

/** A user, with their generation and session epoch when they proved who they are. */
export type KnownSubject = {
  sub: string;
  generation: number;
  /** Undefined, as it is for the user, until their sessions have all been ended once. */
  epoch: number | undefined;
  /** Read only from the tokens of release 0.1.0, which list no premises. */
  passkey_serial?: number;
};

/** A known user, or one who is yet to be created for a confirmed identifier. */
export type LoginSubject = KnownSubject | { signup: Identifier };

export type LoginMethod = 'passkey' | 'login_token' | 'recovery' | 'otp' | 'migration';
/** What a step-up approves, such as an amount. */
export type Metadata = Record<string, string>;

/** What earned a grant. */
export interface GrantOrigin {
  /** The serials of the passkeys that approved it. Absent where release 0.1.0 did not record them. */
  passkeys?: number[];
  recovery?: true;
  /** The id of the recovery without the desk that it finishes. It can only add a passkey. */
  recoveryRequest?: string;
}

/** The claims that a mapping may not set. */
export const RESERVED_CLAIMS = [
  ...['iss', 'aud', 'sub', 'sid', 'scope', 'iat', 'nbf', 'exp', 'jti'],
  ...['cnf', 'keyloom', 'metadata_hash', 'metadata_scope'],
];

/** The `current_step` of a challenge whose steps are all done. */
export const COMPLETED_STEP = 'completed';

/** Every kind of token, with the claims it has beside `aud`, `jti`, `iat` and `exp`. */
export interface TokenClaims {
  access: {
    iss: string;
    sub: string;
    sid: string;
    nbf: number;
    scope: string;
    /** When and how the session was signed in, unless the app maps claims of these names. */
    auth_time?: unknown;
    amr?: unknown;
    /** Of the step-up that this token was issued for. */
    metadata_hash?: string;
    metadata_scope?: string;
    keyloom?: {
      /** The grants behind `prld:passkey:write`, which a registration spends. */
      passkey_grants?: string[];
      single_use?: { id: string; scope: string; challenge_id: string };
      /** What earned each of the grants above, by grant id. */
      earned_by?: Record<string, GrantOrigin>;
    };
  };
  step_up: {
    iss: string;
    sub: string;
    sid: string;
    challenge_id: string;
    scope_requested: string;
    grant_mode: GrantMode;
    metadata: Metadata;
    steps: (Step & { done: boolean })[];
    current_step: string;
    /** Absent from the tokens of release 0.1.0. */
    premises?: Premise[];
    /** Present once every step is done. */
    approval?: {
      granted_for: number;
      expires_at: number;
      passkey_serials: number[];
      adds_identifier?: Identifier;
      /** It was too weak for its scope when it was given, so it grants nothing at any later time. */
      is_too_weak?: true;
      /** In Unix milliseconds. Absent from the tokens of release 0.2.0. */
      proven_at?: number;
    };
  };
  /** A finished login on its way to `login/finalize`. */
  finished_login: LoginSubject & {
    method: LoginMethod;
    granted_scopes: string[];
    code_challenge?: string;
    /** The id that its session will have. A hand-over tells it to the backend in advance. */
    sid?: string;
    /** In Unix milliseconds. Absent from the tokens of release 0.2.0. */
    proven_at?: number;
    /** Absent from the tokens of release 0.1.0. */
    premises?: Premise[];
  };
  /** `X-Verification-Token`. It has either `login` or `step`. */
  code_ticket: {
    code_id: string;
    code_size: number;
    recipient: string;
    login?: { config_id: string; code_challenge?: string };
    step?: { sub: string; sid: string; challenge_id: string };
    /** The last time at which a login's code may be sent again. Without it, `exp` is. */
    resend_until?: number;
    /** The language that the browser chose. Never the user's own, since a stranger can read this. */
    locale?: string;
  };
  sign_in_ceremony: {
    challenge: string;
    /** Sealed, since it would tell anyone how busy the other apps are. */
    log_position?: string;
  };
  registration_ceremony: {
    sub: string;
    sid: string;
    challenge: string;
    nickname: string;
    is_conditional: boolean;
  };
  assertion_request: {
    sub: string;
    sid: string;
    /** Null where the step has expired, so that the attempt is only recorded. */
    challenge: string | null;
    assertion: unknown;
    log_position?: number;
  };
  assertion_verdict: { request_id: string; verdict: AssertionVerdict };
}

/** Binary values are base64url; the key is COSE. */
export interface AssertionEvidence {
  credential_id: string;
  public_key: string;
  client_data_json: string;
  authenticator_data: string;
  signature: string;
}

/** The reply of `ceremonies` to `step-up`. */
export type AssertionVerdict =
  | {
      outcome: 'verified';
      passkey_serial: number;
      premise: PasskeyPremise;
      evidence: AssertionEvidence;
    }
  | { outcome: 'refused' };

/** The message pattern of the call from `step-up` to `ceremonies`. */
export const VERIFY_ASSERTION_PATTERN = 'ceremonies.verify_assertion';

export type TokenKind = keyof TokenClaims;
/** The claims of a token whose signature has been checked. */
export type VerifiedClaims<Kind extends TokenKind> = TokenClaims[Kind] & {
  aud: string;
  jti: string;
  iat: number;
  exp: number;
};
