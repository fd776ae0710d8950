import { Injectable } from '@nestjs/common';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { ApiError } from '#libs/contracts';
import { EventStore } from '#libs/event-store';
import { Settings } from '#libs/settings';
import type { App } from '#libs/streams';
import { workContext } from '#libs/telemetry';
import { RequestLimits } from '../limits/request-limits.js';
import { CONSOLE_APP_ID, CONSOLE_PATH, isConsoleApp } from '../operators/console-app.js';
import {
  type Operator,
  requireConfirmation,
  requireOperatorOf,
} from '../operators/operator-rule.js';
import { Operators } from '../operators/operators.js';
import { operationOf, readsAppLate } from '../routing/operation.js';
import { APP_ROOT, isManagementPath } from '../routing/routes.js';
import { addCorsHeaders, isFromAllowedOrigin } from '../server/cors.js';
import { AppCopies } from './app-copies.js';
import { bearerTokenOf } from './bearer-token.js';
import { ManagementCallers } from './management-callers.js';
import { type ManagementCaller, requireRole, requireRoleForBody } from './role-rule.js';

declare module 'fastify' {
  interface FastifyRequest {
    app?: App;
    /** Set while `app` is a copy that has not been checked. It returns the app as it is now. */
    checkApp?: () => Promise<App>;
    /** Set on every management route. */
    manager?: ManagementCaller;
    /** The same caller, if it is an operator of the console. */
    operator?: Operator;
  }
}

/**
 * Runs before any body is read. It goes by the matched route and not by the URL, so that no
 * spelling of a path and no new controller escapes the management key or its role.
 */
@Injectable()
export class Admission {
  private readonly apps: AppCopies;

  constructor(
    private readonly managers: ManagementCallers,
    private readonly operators: Operators,
    private readonly limits: RequestLimits,
    settings: Settings,
    store: EventStore,
  ) {
    this.apps = new AppCopies(store, settings);
  }

  guard(fastify: FastifyInstance): void {
    fastify.decorateRequest('app');
    fastify.decorateRequest('checkApp');
    fastify.decorateRequest('manager');
    fastify.decorateRequest('operator');
    this.limits.attach(fastify);
    fastify.options(`${APP_ROOT}/*`, (_request, reply) => reply.status(204).send());
    fastify.addHook('onRequest', async (request, reply) => {
      reply.headers({
        'x-request-id': request.id,
        'cache-control': 'no-store',
        'x-content-type-options': 'nosniff',
      });
      const { appId } = request.params as { appId?: string };
      const { url: route = '' } = request.routeOptions;
      const isManagement = isManagementPath(route);
      if (isManagement || route.startsWith(CONSOLE_PATH)) requireManagementSide(request);
      if (appId !== undefined) {
        request.app =
          this.uncheckedApp(request, reply, appId) ??
          (await this.appOf(request, appId, isManagement));
      }
      if (isManagement) await this.admitToManagement(request, appId);
      if (appId === undefined) return;
      if (!request.app) throw new ApiError('not_found', 'There is no such app.');
      if (!isManagement) await this.admitToFrontend(request, reply, request.app);
    });
    fastify.addHook('preHandler', (request, _reply, done) => {
      if (request.manager) requireRoleForBody(request.manager, operationOf(request), request.body);
      done();
    });
  }

  /** Apps are never deleted, so a copy does for the 404 and for rate limits. */
  private uncheckedApp(request: FastifyRequest, reply: FastifyReply, id: string): App | undefined {
    const copy = readsAppLate(request) ? this.apps.lastSeen(id) : undefined;
    // An origin that has just been allowed must be able to read even an early refusal.
    if (!copy || (request.headers.origin && !isFromAllowedOrigin(request, copy))) return undefined;
    request.checkApp = async () => {
      const app = await this.apps.find(id);
      if (!app) throw new ApiError('not_found', 'There is no such app.');
      if (app !== copy) addCorsHeaders(request, reply, app);
      request.checkApp = undefined;
      return (request.app = app);
    };
    return copy;
  }

  private async appOf(
    request: FastifyRequest,
    appId: string,
    isManagement: boolean,
  ): Promise<App | undefined> {
    const app = await this.apps.find(appId);
    if (!isConsoleApp(app)) return app;
    // Nobody manages it, and its routes have one spelling, so that any proxy can keep them private.
    if (isManagement || !request.originalUrl.startsWith(`/apps/${CONSOLE_APP_ID}/`))
      return undefined;
    requireManagementSide(request);
    return app;
  }

  private async admitToManagement(request: FastifyRequest, appId?: string): Promise<void> {
    const operator = await this.operators.identify(bearerTokenOf(request));
    request.operator = operator;
    request.manager = operator ?? (await this.managers.identify(request));
    Object.assign(workContext.getStore() ?? {}, { actor: request.manager.actor });
    if (operator) requireOperatorOf(operator, appId);
    requireRole(request.manager, operationOf(request));
    if (operator) requireConfirmation(operator, operationOf(request));
  }

  private async admitToFrontend(
    request: FastifyRequest,
    reply: FastifyReply,
    app: App,
  ): Promise<void> {
    addCorsHeaders(request, reply, app);
    // A refused preflight would hide the 429 from the page, and backends must get their keys.
    if (request.method === 'OPTIONS' || request.routeOptions.url?.includes('/.well-known/')) return;
    await this.limits.admit(request, app);
  }
}

/** The gateway marks what arrives at its public port. */
function requireManagementSide({ headers }: FastifyRequest): void {
  if (headers['x-keyloom-public-side']) throw new ApiError('not_found', 'There is no such route.');
}
