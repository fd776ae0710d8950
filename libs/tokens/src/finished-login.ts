import {
  ceremonyDeadline,
  type LoginSubject,
  type Premise,
  type TokenClaims,
} from '#libs/contracts';
import { type IssuedToken, Tokens } from './tokens.js';

/** How a login was proven, and what its session is to be granted. */
export type LoginGrant = Pick<
  TokenClaims['finished_login'],
  'method' | 'granted_scopes' | 'code_challenge' | 'sid'
> & {
  premises: Premise[];
  jti?: string;
  exp?: number;
};

/** Signs the token that carries a finished login, of any kind, to `login/finalize`. */
export function signFinishedLogin(
  tokens: Tokens,
  appId: string,
  subject: LoginSubject,
  grant: LoginGrant,
): Promise<IssuedToken> {
  return tokens.sign('finished_login', appId, {
    exp: ceremonyDeadline(),
    proven_at: Date.now(),
    ...subject,
    ...grant,
  });
}
