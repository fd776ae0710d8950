import type { FastifyRequest } from 'fastify';
import { isJsonObject } from '#libs/contracts';
import type { App } from '#libs/streams';
import type { CheckedToken, RefreshToken, Tokens } from '#libs/tokens';
import { bearerTokenOf } from './authorization-header.js';
import { CODE_CARRIER, readCarriedToken, REFRESH_CARRIER } from './cookies.js';

/** A frontend request's tokens, verified. One that the route's sender does not take is invalid. */
export interface Credentials {
  accessToken: CheckedToken<'access'>;
  refreshToken: RefreshToken | undefined;
  codeTicket: CheckedToken<'code_ticket'>;
  finishedLogin: CheckedToken<'finished_login'>;
  stepUpToken: CheckedToken<'step_up'>;
}

const INVALID = { status: 'invalid' } as const;

export const NO_CREDENTIALS: Credentials = {
  accessToken: INVALID,
  refreshToken: undefined,
  codeTicket: INVALID,
  finishedLogin: INVALID,
  stepUpToken: INVALID,
};

/** Whether one of these tokens travels in the body, as its `challenge_token`. */
export function isAnyInBody(names: (keyof Credentials)[]): boolean {
  return names.includes('finishedLogin') || names.includes('stepUpToken');
}

/** Finds the named tokens where each of them travels, and verifies them. It refuses nothing. */
export async function verifyCredentials(
  request: FastifyRequest,
  app: App,
  names: (keyof Credentials)[],
  tokens: Tokens,
): Promise<Credentials> {
  const found = { ...NO_CREDENTIALS };
  const { challenge_token } = isJsonObject(request.body) ? request.body : {};
  const inBody = typeof challenge_token === 'string' ? challenge_token : '';
  if (names.includes('accessToken')) {
    found.accessToken = await tokens.check('access', app.id, bearerTokenOf(request));
  }
  if (names.includes('refreshToken')) {
    const carried = readCarriedToken(request, app, REFRESH_CARRIER);
    found.refreshToken = tokens.checkRefreshToken(app.id, carried);
  }
  if (names.includes('codeTicket')) {
    const carried = readCarriedToken(request, app, CODE_CARRIER);
    found.codeTicket = await tokens.check('code_ticket', app.id, carried);
  }
  if (names.includes('finishedLogin')) {
    found.finishedLogin = await tokens.check('finished_login', app.id, inBody);
  }
  if (names.includes('stepUpToken')) {
    found.stepUpToken = await tokens.check('step_up', app.id, inBody);
  }
  return found;
}
