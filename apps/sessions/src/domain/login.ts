import { ApiError, passkeySerialsOf, type Premise, type TokenClaims } from '#libs/contracts';
import { brokenPremise, type Facts, scopesOfWeakLogin, unendedRequest } from '#libs/domain';
import {
  type Account,
  admitsSession,
  type App,
  type ClientDetails,
  type Grant,
  type Sealed,
  type SessionEvent,
} from '#libs/streams';

type FinishedLogin = TokenClaims['finished_login'];

/** A token of release 0.1.0 lists no premises, but names its passkey. */
function premisesOf(login: FinishedLogin): Premise[] {
  if (login.premises) return login.premises;
  const serial = 'sub' in login ? login.passkey_serial : undefined;
  return serial === undefined ? [] : [{ kind: 'passkey', serial }, { kind: 'passkey_login' }];
}

export function loginVoided(problem: string): ApiError {
  return new ApiError(
    'invalid_challenge_token',
    `This login was revoked before it was finalized: ${problem}.`,
  );
}

/** What a finished login rested on that has changed since, if anything has. */
export function problemWithLogin(login: FinishedLogin, facts: Facts): string | undefined {
  // The words are the same for a suspension, of which the person signing in is not told.
  if (facts.user && !admitsSession(facts.user, 'sub' in login ? login : { generation: 0 })) {
    return "all of the user's access has been revoked";
  }
  return brokenPremise(premisesOf(login), facts);
}

export function requireFinalizable(login: FinishedLogin, facts: Facts): void {
  const problem = problemWithLogin(login, facts);
  if (problem) throw loginVoided(problem);
}

/** The scopes that the settings give this kind of login now. Nothing where a backend chose them. */
function configuredScopes(login: FinishedLogin, { settings }: App): string[] | undefined {
  if (login.method === 'passkey') return settings.passkey?.granted_scopes;
  if (login.method === 'migration') return settings.migration?.granted_scopes;
  const premise = premisesOf(login).find((each) => each.kind === 'code_login');
  return settings.code_logins?.find(({ id }) => id === premise?.config_id)?.granted_scopes;
}

/** The scopes that a login was given, less those that the settings have withdrawn since. */
export function scopesOfLogin(login: FinishedLogin, account: Account): string[] {
  const configured = configuredScopes(login, account.app);
  const scopes = [...new Set(login.granted_scopes)].filter(
    (scope) => configured?.includes(scope) ?? true,
  );
  const isStrong = login.method === 'passkey' || login.method === 'recovery';
  return isStrong ? scopes : scopesOfWeakLogin(scopes, account, login.proven_at);
}

export interface NewSession {
  id: string;
  grants: Pick<Grant, 'id' | 'scope'>[];
  dpopKey?: string;
  personal: Sealed<ClientDetails>;
  now: string;
}

export function startSession(
  login: FinishedLogin,
  { user, passkeys: held }: Omit<Account, 'app'>,
  session: NewSession,
): SessionEvent[] {
  const premises = premisesOf(login);
  const passkeys = passkeySerialsOf(premises);
  const recoveryTokenId = premises.find((each) => each.kind === 'recovery')?.token_id;

  const data = {
    user_id: user.id,
    session_id: session.id,
    login_method: login.method,
    generation: user.generation,
    epoch: user.epoch,
    grants: session.grants.map((grant) =>
      recoveryTokenId ? { ...grant, recoveryTokenId } : grant,
    ),
    dpop_key: session.dpopKey,
    passkey_serials: passkeys.length > 0 ? passkeys : undefined,
    // Any other sign-in stays packed, and readable for release 0.2.0.
    ...(unendedRequest(user, held) && { proven_at: login.proven_at }),
    personal: session.personal,
    created_at: session.now,
  };
  return [{ type: 'user.session.created', data }];
}
