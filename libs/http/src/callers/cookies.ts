import { parseCookie, stringifySetCookie } from 'cookie';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { App } from '#libs/streams';
import { isFromAllowedOrigin } from '../server/cors.js';

/** A token that travels in a header and, for pages that cannot keep it, in a cookie. */
interface TokenCarrier {
  header: string;
  cookiePrefix: string;
}

export const REFRESH_CARRIER: TokenCarrier = {
  header: 'x-refresh-token',
  cookiePrefix: '__Host-refresh_',
};

export const CODE_CARRIER: TokenCarrier = {
  header: 'x-verification-token',
  cookiePrefix: '__Host-verification-login_',
};

/** Reads a token from its header, or from its cookie if the origin is allowed. Empty if there is none. */
export function readCarriedToken(
  request: FastifyRequest,
  app: App,
  { header, cookiePrefix }: TokenCarrier,
): string {
  const given = request.headers[header];
  if (typeof given === 'string' && given !== '') return given;
  // Any site can make a browser send the cookie; only the app's own pages may use it.
  if (!isFromAllowedOrigin(request, app)) return '';
  return parseCookie(request.headers.cookie ?? '')[cookiePrefix + app.id] ?? '';
}

/** An empty token clears the cookie. */
export function sendCarriedToken(
  reply: FastifyReply,
  app: App,
  { header, cookiePrefix }: TokenCarrier,
  { token, expiresAt }: { token: string; expiresAt: number },
): void {
  if (token) reply.header(header, token);
  const cookie = stringifySetCookie({
    name: cookiePrefix + app.id,
    value: token,
    expires: new Date(expiresAt * 1000),
    path: '/',
    httpOnly: true,
    secure: true,
    // The app's pages may be on another site than Keyloom; the origin check above stops forgery.
    sameSite: 'none',
  });
  reply.header('set-cookie', cookie);
}
