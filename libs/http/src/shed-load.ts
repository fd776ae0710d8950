import type { FastifyInstance } from 'fastify';
import { ApiError, LIMITS } from '#libs/contracts';
import { isApiPath } from './routes.js';

const MAX_BODY_BYTES_IN_FLIGHT = 32 * 1024 * 1024;

/** Answers 503 at once, before any body is read, rather than queue more than can be served. */
export function shedLoad(fastify: FastifyInstance, maxRequests: number): void {
  const overloaded = new ApiError('unavailable', 'Keyloom is overloaded. Try again.');
  let [requests, bodyBytes] = [0, 0];
  fastify.addHook('onRequest', ({ headers, routeOptions }, reply, done) => {
    if (!isApiPath(routeOptions.url ?? '')) return done();
    const declared = headers['transfer-encoding']
      ? Infinity
      : Number(headers['content-length'] ?? 0);
    const size = Math.min(declared, LIMITS.bodyBytes);
    if (requests >= maxRequests || bodyBytes + size > MAX_BODY_BYTES_IN_FLIGHT)
      return done(overloaded);
    requests++;
    bodyBytes += size;
    reply.raw.once('close', () => {
      requests--;
      bodyBytes -= size;
    });
    done();
  });
}
