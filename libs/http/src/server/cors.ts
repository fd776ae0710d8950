import type { FastifyReply, FastifyRequest } from 'fastify';
import { webOriginsOf, webViewOriginsOf } from '#libs/contracts';
import type { App } from '#libs/streams';

const EXPOSED_HEADERS = [
  ...['Date', 'DPoP-Nonce', 'X-Refresh-Token', 'X-Refresh-Token-Expires-At'],
  ...['X-Verification-Token', 'Retry-After', 'X-Request-Id', 'WWW-Authenticate'],
].join(', ');

/** Whether `Origin` is one of the web origins in the app's passkey settings. */
export function isFromAllowedOrigin(request: FastifyRequest, app: App): boolean {
  const { passkey } = app.settings;
  return passkey !== undefined && webOriginsOf(passkey).includes(request.headers.origin ?? '');
}

function isFromAllowedWebView(request: FastifyRequest, { settings: { passkey } }: App): boolean {
  return passkey !== undefined && webViewOriginsOf(passkey).includes(request.headers.origin ?? '');
}

/** Other apps may share this origin, so it passes CORS but is not trusted with a cookie. */
function isFromPages(request: FastifyRequest, { pagesOrigin }: App): boolean {
  return pagesOrigin !== undefined && request.headers.origin === pagesOrigin;
}

export function addCorsHeaders(request: FastifyRequest, reply: FastifyReply, app: App): void {
  reply.header('vary', 'Origin');
  const tests = [isFromAllowedOrigin, isFromAllowedWebView, isFromPages];
  if (!tests.some((isAllowed) => isAllowed(request, app))) return;
  reply.headers({
    'access-control-allow-origin': request.headers.origin,
    'access-control-allow-credentials': 'true',
    'access-control-expose-headers': EXPOSED_HEADERS,
  });
  if (request.method !== 'OPTIONS') return;
  reply.headers({
    'access-control-allow-methods': 'GET, POST, PATCH, DELETE',
    // The origin is the app's own, and its client may add headers that Keyloom ignores.
    'access-control-allow-headers': request.headers['access-control-request-headers'] ?? '',
    'access-control-max-age': '600',
  });
}
