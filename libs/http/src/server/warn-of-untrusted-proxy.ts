import type { FastifyRequest } from 'fastify';
import { logger } from '#libs/telemetry';

const WARNING =
  "A proxy forwarded a request, but its client's address was not believed. Everyone behind that " +
  "proxy shares one rate limit. Set TRUSTED_PROXIES to the proxy's network (for Keyloom's gateway " +
  'in a container, set_real_ip_from in site.conf), and have the proxy send X-Forwarded-For.';

let hasWarned = false;

/** Warns once, at the first request that names a client which is not believed. */
export function warnOfUntrustedProxy({ request }: { request: FastifyRequest }): void {
  if (hasWarned || !cameThroughUntrustedProxy(request)) return;
  hasWarned = true;
  logger.warn(WARNING);
}

function cameThroughUntrustedProxy(request: FastifyRequest): boolean {
  const { headers } = request;
  // The gateway replaces X-Forwarded-For, and reports here when it ignored one.
  if (headers['x-keyloom-untrusted-proxy']) return true;
  const isForwarded = headers['x-forwarded-for'] ?? headers['x-real-ip'] ?? headers.forwarded;
  if (!isForwarded) return false;
  // The first test is only a shortcut: `ips` parses every address again.
  const isPeer = request.socket.remoteAddress?.endsWith(request.state.client.ip) ?? true;
  return isPeer && (request.ips?.length ?? 1) === 1;
}
