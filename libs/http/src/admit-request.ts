import type { FastifyInstance, FastifyRequest } from 'fastify';
import { ApiError, DNS_LABEL } from '#libs/contracts';
import type { EventStore } from '#libs/event-store';
import { secretsMatch } from '#libs/keys';
import { type App, appStream } from '#libs/streams';
import { addCorsHeaders } from './cors.js';
import { APP_ROOT, isManagementPath } from './routes.js';

declare module 'fastify' {
  interface FastifyRequest {
    app?: App;
  }
}

export function bearerTokenOf(request: FastifyRequest): string {
  return /^Bearer +(\S+)$/i.exec(request.headers.authorization ?? '')?.[1] ?? '';
}

/**
 * Runs before any body is read. It goes by the matched route and not by the URL, so that no
 * spelling of a path and no new controller escapes the management key.
 */
export function admitRequests(fastify: FastifyInstance, store: EventStore, apiKey: string): void {
  fastify.decorateRequest('app');
  fastify.options(`${APP_ROOT}/*`, (_request, reply) => reply.status(204).send());
  fastify.addHook('onRequest', async (request, reply) => {
    reply.headers({
      'x-request-id': request.id,
      'cache-control': 'no-store',
      'x-content-type-options': 'nosniff',
    });
    const isManagement = isManagementPath(request.routeOptions.url ?? '');
    if (isManagement && !secretsMatch(bearerTokenOf(request), apiKey)) {
      throw new ApiError('unauthorized', 'The management API key is missing or wrong.');
    }
    const { appId } = request.params as { appId?: string };
    if (appId === undefined) return;
    request.app = await loadApp(store, appId);
    if (!isManagement) addCorsHeaders(request, reply, request.app);
  });
}

/** Straight from the log: a setting is in force as soon as its write has answered. */
async function loadApp(store: EventStore, appId: string): Promise<App> {
  const app = DNS_LABEL.test(appId) && (await store.load(appStream, { appId, id: appId }));
  if (!app) throw new ApiError('not_found', 'There is no such app.');
  return app;
}
