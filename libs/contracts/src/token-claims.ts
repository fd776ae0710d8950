import type { GrantMode, Step } from './app-settings.js';

export type LoginMethod = 'passkey' | 'login_token';
export type Metadata = Record<string, string>;

export const RESERVED_CLAIMS = [
  ...['iss', 'aud', 'sub', 'sid', 'scope', 'iat', 'nbf', 'exp', 'jti'],
  ...['cnf', 'keyloom'],
];

export const COMPLETED_STEP = 'completed';

/** Every kind of token, with the claims it has beside `aud`, `jti`, `iat` and `exp`. */
export interface TokenClaims {
  access: {
    iss: string;
    sub: string;
    sid: string;
    nbf: number;
    scope: string;
    /** The grants behind `prld:passkey:write`, which a registration spends. */
    keyloom?: { passkey_grants: string[] };
  };
  challenge: {
    iss: string;
    sub: string;
    sid: string;
    challenge_id: string;
    scope_requested: string;
    grant_mode: GrantMode;
    metadata: Metadata;
    steps: (Step & { done: boolean })[];
    current_step: string;
    /** Present once every step is done. */
    approval?: { granted_for: number; expires_at: number; passkey_serials: number[] };
  };
  /** A finished login on its way to `login/finalize`. */
  login: {
    sub: string;
    generation: number;
    method: LoginMethod;
    granted_scopes: string[];
    code_challenge?: string;
    passkey_serial?: number;
  };
  passkey_login: { challenge: string };
  passkey_registration: { sub: string; sid: string; challenge: string; nickname: string };
  assertion_request: {
    sub: string;
    sid: string;
    /** Names the step being answered; one assertion is accepted for it. */
    step_id: string;
    /** Null where the step has expired, so that the attempt is only recorded. */
    challenge: string | null;
    assertion: unknown;
  };
  assertion_verdict: { request_id: string; verdict: AssertionVerdict };
}

export type AssertionVerdict =
  { outcome: 'verified'; passkey_serial: number } | { outcome: 'refused' | 'reused' };

export const VERIFY_ASSERTION_PATTERN = 'ceremonies.verify_assertion';

export type TokenKind = keyof TokenClaims;
export type VerifiedClaims<Kind extends TokenKind> = TokenClaims[Kind] & {
  aud: string;
  jti: string;
  iat: number;
  exp: number;
};
