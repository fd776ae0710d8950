import type { LoginMethod, Premise, TokenClaims } from '#libs/contracts';

type FinishedLogin = TokenClaims['finished_login'];

/** The services that sign finished logins, each with a key of its own. The busiest is tried first. */
export const LOGIN_ISSUERS = ['ceremonies', 'sessions', 'step-up'] as const;
export type LoginIssuer = (typeof LOGIN_ISSUERS)[number];

/** The one service that can prove each way of signing in. */
export const ISSUER_OF: Record<LoginMethod, LoginIssuer> = {
  passkey: 'ceremonies',
  otp: 'step-up',
  login_token: 'sessions',
  recovery: 'sessions',
  migration: 'sessions',
};

/**
 * Whether a login claims only what its issuer can have proven. The premises decide which settings
 * and scopes apply to it, so it must list exactly those of its method.
 */
export function isWithinMandate(login: FinishedLogin, issuer: LoginIssuer): boolean {
  if (ISSUER_OF[login.method] !== issuer) return false;
  if (issuer === 'sessions') return true;
  if (login.sid !== undefined) return false;

  const { premises = [] } = login;
  const restsOn = (...kinds: Premise['kind'][]): boolean =>
    premises.length === kinds.length && kinds.every((kind, at) => premises[at]?.kind === kind);
  if (issuer === 'ceremonies') return !('signup' in login) && restsOn('passkey', 'passkey_login');
  if (!('signup' in login)) return restsOn('code_login', 'delivery', 'identifier');
  const [config] = premises;
  return restsOn('code_login', 'delivery') && config?.kind === 'code_login' && config.signup;
}
