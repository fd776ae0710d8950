import { unescape } from 'node:querystring';
import type { FastifyRequest } from 'fastify';

/** The bearer token of a request, or an empty string. */
export function bearerTokenOf(request: FastifyRequest): string {
  return /^Bearer +(\S+)$/i.exec(request.headers.authorization ?? '')?.[1] ?? '';
}

/** The password of a request's HTTP Basic credentials, if it has any. */
export function basicPasswordOf(request: FastifyRequest): string | undefined {
  const basic = /^Basic +(\S+)$/i.exec(request.headers.authorization ?? '')?.[1];
  const pair = basic && Buffer.from(basic, 'base64').toString();
  // RFC 6749 has the client percent-encode its secret.
  return pair && unescape(pair.slice(pair.indexOf(':') + 1));
}
