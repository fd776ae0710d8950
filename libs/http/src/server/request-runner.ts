import { Injectable } from '@nestjs/common';
import type { FastifyInstance, FastifyReply, FastifyRequest, RouteOptions } from 'fastify';
import { AppCopies, ManagementCallers, Operators } from '#libs/access';
import { Keyring } from '#libs/keys';
import { Settings } from '#libs/settings';
import { Tokens } from '#libs/tokens';
import { SessionCallers } from '../callers/session-callers.js';
import { Capacity } from '../limits/capacity.js';
import { RequestLimits } from '../limits/request-limits.js';
import { initialState } from '../request-state.js';
import { REQUEST_STEPS, type Step, type StepServices } from '../request-steps.js';
import { APP_ROOT, isManagementPath } from '../routing/routes.js';
import { observe, record } from './observe-requests.js';

const BODY = REQUEST_STEPS.indexOf('read the body');
const BEFORE_BODY = REQUEST_STEPS.slice(0, BODY) as Step[];
const AFTER_BODY = REQUEST_STEPS.slice(BODY + 1) as Step[];

/** Runs `REQUEST_STEPS` for every request, and gives back what they took. It has all of Fastify's hooks. */
@Injectable()
export class RequestRunner {
  private readonly services: StepServices;

  constructor(
    settings: Settings,
    keyring: Keyring,
    apps: AppCopies,
    managers: ManagementCallers,
    operators: Operators,
    tokens: Tokens,
    limits: RequestLimits,
    sessions: SessionCallers,
  ) {
    const capacity = new Capacity(settings.env.MAX_REQUESTS_IN_FLIGHT);
    this.services = { capacity, keyring, apps, managers, operators, tokens, limits, sessions };
  }

  attach(fastify: FastifyInstance): void {
    fastify.decorateRequest('state');
    fastify.addHook('onRoute', requireFittingPolicy);
    fastify.addHook('onRequest', (request, reply, done) => {
      request.state = initialState(request);
      observe(request, () => void this.run(BEFORE_BODY, request, reply).then(() => done(), done));
    });
    fastify.addHook('preHandler', (request, reply) => this.run(AFTER_BODY, request, reply));
    // Not async: a response that is held up even for a turn costs Fastify listeners on its stream.
    fastify.addHook('onSend', ({ state }, reply, payload, done) => {
      // A pipelined response never closes while its client reads nothing, or after it has hung up.
      state.slot?.release();
      const settling = this.services.limits.settle(state, reply);
      if (!settling) return done(null, payload);
      settling.then((replacement) => done(null, replacement ?? payload), done);
    });
    fastify.addHook('onResponse', (request, reply, done) => {
      record(request, reply);
      done();
    });
    const preflight = { config: { policy: { sender: 'uncounted' as const } } };
    fastify.options(`${APP_ROOT}/*`, preflight, (_request, reply) => reply.status(204).send());
  }

  private async run(steps: Step[], request: FastifyRequest, reply: FastifyReply): Promise<void> {
    const exchange = { request, reply, state: request.state };
    for (const step of steps) await step(exchange, this.services);
  }
}

/** A role on a frontend route would guard nothing, so the process does not start with one. */
function requireFittingPolicy({ url, config }: RouteOptions): void {
  const { role, backend, stepUp, ruleForBody, sender } = config?.policy ?? {};
  const hasRole = (role ?? backend ?? stepUp ?? ruleForBody) !== undefined;
  if ((!hasRole || isManagementPath(url)) && (!sender || url.startsWith(APP_ROOT))) return;
  throw new Error(`${url}: a management route takes a role, and a frontend route takes a sender`);
}
