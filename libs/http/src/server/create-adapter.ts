import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { ApiError, DNS_LABEL, LIMITS, newId } from '#libs/contracts';
import { sendError } from './api-exception.filter.js';
import { isForm, parseFormBody } from './parse-form-body.js';
import { parseJsonBody } from './parse-json-body.js';
import { readBody } from './read-body.js';

/** Creates the Fastify server, with Keyloom's size limits and body parser. */
export function createAdapter(trustedProxies: string[]): FastifyAdapter {
  const adapter = new FastifyAdapter({
    http: { maxHeaderSize: LIMITS.headerBytes },
    requestTimeout: 30_000,
    // Requests that reach a stopping process on an open connection are still answered.
    return503OnClosing: false,
    routerOptions: { maxParamLength: LIMITS.headerBytes, ignoreTrailingSlash: true },
    trustProxy: trustedProxies.length > 0 ? trustedProxies : false,
    genReqId: requestIdOf,
    rewriteUrl: moveAppFromHostToPath,
    clientErrorHandler: refuseMalformedRequest,
    frameworkErrors: (_error: Error, request: FastifyRequest, reply: FastifyReply) =>
      sendError(new ApiError('bad_request', 'The URL is malformed.'), request, reply),
  });
  const fastify = adapter.getInstance();
  fastify.removeAllContentTypeParsers();
  fastify.addContentTypeParser('*', async (request: FastifyRequest) => {
    const [type, bytes] = [request.headers['content-type'], await readBody(request)];
    if (request.state.policy.isOAuth && isForm(type)) return parseFormBody(bytes);
    // Only the management API stores numbers that a caller chose.
    return parseJsonBody(type, bytes, { exactNumbers: request.state.isManagement });
  });
  return adapter;
}

function requestIdOf(request: IncomingMessage): string {
  const given = request.headers['x-request-id'];
  return typeof given === 'string' && /^[\w-]{8,64}$/.test(given) ? given : newId('req');
}

function moveAppFromHostToPath({ url = '/', headers }: IncomingMessage): string {
  if (!url.startsWith('/v1/session/') && !url.startsWith('/.well-known/')) return url;
  const label = headers.host?.split(/[.:]/)[0]?.toLowerCase() ?? '';
  return DNS_LABEL.test(label) ? `/apps/${label}${url}` : url;
}

function refuseMalformedRequest(error: NodeJS.ErrnoException, socket: Socket): void {
  if (error.code === 'ECONNRESET' || !socket.writable) return void socket.destroy();
  const refusal =
    error.code === 'HPE_HEADER_OVERFLOW'
      ? new ApiError('payload_too_large', `The headers are over ${LIMITS.headerBytes} bytes.`)
      : new ApiError('bad_request', 'The HTTP request is malformed or came too slowly.');
  const body = JSON.stringify(refusal.toBody(newId('req')));
  const head = `HTTP/1.1 ${refusal.httpStatus} Refused\r\nConnection: close\r\n`;
  const about = `Content-Type: application/json\r\nContent-Length: ${body.length}\r\n`;
  socket.end(`${head}${about}\r\n${body}`, () => socket.destroy());
}
