import type { LoginMethod } from '#libs/contracts';
import type { CheckedToken } from '#libs/tokens';
import type { Credentials } from './credentials.js';

/** Whose rate limit pays for a request, going by a token. Its session may have ended since. */
export type Payer =
  /** The user pays once the session is known to live. See `RequestLimits.chargeUser`. */
  | { kind: 'user'; sessionId: string }
  /** Revoking and step-up are counted apart, so that a thief's other requests cannot stop them. */
  | { kind: 'revocation' | 'step-up'; sessionId: string }
  /** A gateway that asks about a user's request. */
  | { kind: 'check'; sessionId: string }
  | { kind: 'sign-in'; method: LoginMethod; person: string; tokenId: string };

/** How one kind of caller of the frontend API is identified, counted and admitted. */
export interface SenderRule {
  /** The tokens that are verified. The first one is the route's security scheme in OpenAPI. */
  tokens: (keyof Credentials)[];
  /** If it is absent or finds nobody, the client's address pays. */
  payer?: (credentials: Credentials) => Payer | undefined;
  /** It gets a 401 unless its access token's session lives. The controller takes `CurrentCaller`. */
  needsLiveSession?: true;
  isUncounted?: true;
}

const RULES = {
  anonymous: { tokens: [] },
  /** A refused preflight would hide the 429 from the page, and backends must get their keys. */
  uncounted: { tokens: [], isUncounted: true },
  session: {
    tokens: ['accessToken'],
    payer: ({ accessToken }) => sessionOf(accessToken, 'user'),
    needsLiveSession: true,
  },
  revokingSession: {
    tokens: ['accessToken'],
    payer: ({ accessToken }) => sessionOf(accessToken, 'revocation'),
    needsLiveSession: true,
  },
  gateway: { tokens: ['accessToken'], payer: ({ accessToken }) => sessionOf(accessToken, 'check') },
  refreshToken: {
    tokens: ['refreshToken'],
    payer: ({ refreshToken }) => refreshToken && { kind: 'user', sessionId: refreshToken.key.id },
  },
  finishedLogin: { tokens: ['finishedLogin'], payer: personSigningIn },
  stepAnswer: {
    tokens: ['accessToken', 'stepUpToken'],
    payer: ({ accessToken, stepUpToken }) =>
      sessionOf(accessToken, 'user') ?? sessionOf(stepUpToken, 'step-up'),
  },
  codeRequest: {
    tokens: ['stepUpToken'],
    payer: ({ stepUpToken }) => sessionOf(stepUpToken, 'step-up'),
  },
  codeResend: { tokens: ['codeTicket'], payer: sessionOfTicket },
  codeAnswer: {
    tokens: ['codeTicket', 'stepUpToken', 'accessToken'],
    payer: ({ stepUpToken }) => sessionOf(stepUpToken, 'step-up'),
  },
} satisfies Record<string, SenderRule>;

/** The values of `sender` in `@Operation`. */
export type Sender = keyof typeof RULES;

export function ruleOfSender(sender: Sender = 'anonymous'): SenderRule {
  return RULES[sender];
}

/** An expired token is refused, and must not use up what its live session needs, such as to revoke. */
function sessionOf(
  token: CheckedToken<'access' | 'step_up'>,
  kind: Exclude<Payer['kind'], 'sign-in'>,
): Payer | undefined {
  if (token.status === 'invalid') return undefined;
  return { kind: token.status === 'valid' ? kind : 'user', sessionId: token.claims.sid };
}

function sessionOfTicket({ codeTicket }: Credentials): Payer | undefined {
  const step = codeTicket.status === 'invalid' ? undefined : codeTicket.claims.step;
  return step && { kind: codeTicket.status === 'valid' ? 'step-up' : 'user', sessionId: step.sid };
}

function personSigningIn({ finishedLogin }: Credentials): Payer | undefined {
  if (finishedLogin.status !== 'valid') return undefined;
  const { claims } = finishedLogin;
  const person = 'signup' in claims ? claims.signup.value : claims.sub;
  return { kind: 'sign-in', method: claims.method, person, tokenId: claims.jti };
}
