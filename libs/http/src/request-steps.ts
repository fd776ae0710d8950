import {
  type AppCopies,
  authorize,
  CONSOLE_PATH,
  isConsoleApp,
  type ManagementCallers,
  type Operators,
  requireRole,
} from '#libs/access';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { ApiError, CONSOLE_APP_ID } from '#libs/contracts';
import { type Keyring } from '#libs/keys';
import { clientNetwork } from '#libs/rate-limits';
import { workContext } from '#libs/telemetry';
import type { Tokens } from '#libs/tokens';
import { bearerTokenOf } from './callers/authorization-header.js';
import { isAnyInBody, verifyCredentials } from './callers/credentials.js';
import { isKeyInForm, managementKeyOf } from './callers/management-key.js';
import type { SessionCallers } from './callers/session-callers.js';
import type { Capacity } from './limits/capacity.js';
import type { RequestLimits } from './limits/request-limits.js';
import type { RequestState } from './request-state.js';
import { isApiPath } from './routing/routes.js';
import { addCorsHeaders } from './server/cors.js';
import { warnOfUntrustedProxy } from './server/warn-of-untrusted-proxy.js';

/** What the steps work with. */
export interface StepServices {
  capacity: Capacity;
  keyring: Keyring;
  apps: AppCopies;
  managers: ManagementCallers;
  operators: Operators;
  tokens: Tokens;
  limits: RequestLimits;
  sessions: SessionCallers;
}

/** A step refuses a request by throwing. What it finds out, it leaves in `state`. */
export type Step = (
  exchange: { request: FastifyRequest; reply: FastifyReply; state: RequestState },
  services: StepServices,
) => void | Promise<void>;
type Exchange = Parameters<Step>[0];

/** Where a request carries its token or management key, which decides when it can be checked. */
const PLACES = {
  'token in headers': ({ state }: Exchange) => !isAnyInBody(state.sender.tokens),
  'token in body': ({ state }: Exchange) => isAnyInBody(state.sender.tokens),
  'key in headers': ({ request }: Exchange) => !isKeyInForm(request),
  'key in form': ({ request }: Exchange) => isKeyInForm(request),
};

/** Everything that happens to a request before its controller, in order. */
export const REQUEST_STEPS: (Step | 'read the body')[] = [
  setCommonHeaders,
  warnOfUntrustedProxy,
  reserveCapacity,
  // Find the app.
  hideManagementSide,
  findApp,
  allowOrigin,
  // Identify the caller, count, and authorize.
  confirmKeys,
  when('key in headers', identifyManager),
  when('token in headers', identifySender),
  when('token in headers', countRequest),
  when('key in headers', authorizeManager),
  when('key in headers', requireApp),
  // A caller who has been refused by now has not been able to make Keyloom hold a body.
  'read the body',
  confirmKeys,
  when('key in form', identifyManager),
  when('key in form', authorizeManager),
  when('key in form', requireApp),
  when('token in body', identifySender),
  when('token in body', countRequest),
  authorizeBody,
  requireLiveSession,
];

function when(place: keyof typeof PLACES, step: Step): Step {
  return (exchange, services) => (PLACES[place](exchange) ? step(exchange, services) : undefined);
}

function setCommonHeaders({ request, reply }: Exchange): void {
  reply.headers({
    'x-request-id': request.id,
    'cache-control': 'no-store',
    'x-content-type-options': 'nosniff',
  });
}

/** Responds with 503 at once, rather than queue more than the process can serve. */
function reserveCapacity({ request, reply, state }: Exchange, { capacity }: StepServices): void {
  // Probes must get a response under any load. A body takes memory on any path, even an unknown one.
  const isBodyless = request.method === 'GET' || request.method === 'HEAD';
  if (isBodyless && !isApiPath(state.route)) return;
  const slot = capacity.take(clientNetwork(state.client.ip));
  state.slot = slot;
  reply.raw.once('close', () => slot.release());
}

function hideManagementSide({ request, state }: Exchange): void {
  if (state.isManagement || state.route.startsWith(CONSOLE_PATH)) requireManagementSide(request);
}

/** The gateway marks what arrives at its public port. */
function requireManagementSide({ headers }: FastifyRequest): void {
  if (headers['x-keyloom-public-side']) throw new ApiError('not_found', 'There is no such route.');
}

async function findApp({ request, state }: Exchange, { apps }: StepServices): Promise<void> {
  if (state.appId === undefined) return;
  const app = await apps.find(state.appId);
  if (isConsoleApp(app)) {
    // Nobody manages it, and its routes have one spelling, so that any proxy can keep them private.
    if (state.isManagement || !request.originalUrl.startsWith(`/apps/${CONSOLE_APP_ID}/`)) return;
    requireManagementSide(request);
  }
  state.app = app;
}

/** It comes before any refusal, so that the app's own pages can read that too. */
function allowOrigin({ request, reply, state }: Exchange): void {
  if (state.app && !state.isManagement) addCorsHeaders(request, reply, state.app);
}

/** It runs again after the body, so that a slow one cannot carry a request past a rotation. */
async function confirmKeys({ state }: Exchange, { keyring }: StepServices): Promise<void> {
  if (state.app || state.isManagement) await keyring.confirm();
}

async function identifyManager(
  { request, state }: Exchange,
  { operators, managers }: StepServices,
): Promise<void> {
  if (!state.isManagement) return;
  state.manager =
    (await operators.identify(bearerTokenOf(request))) ??
    (await managers.identify(managementKeyOf(request), state.app));
  Object.assign(workContext.getStore() ?? {}, { actor: state.manager.actor });
}

async function identifySender(
  { request, state }: Exchange,
  { tokens }: StepServices,
): Promise<void> {
  if (!state.app || state.isManagement) return;
  state.credentials = await verifyCredentials(request, state.app, state.sender.tokens, tokens);
}

async function countRequest({ state }: Exchange, { limits }: StepServices): Promise<void> {
  const { app, sender, credentials } = state;
  if (!app || state.isManagement || sender.isUncounted) return;
  await limits.chargePayer(state, app, sender.payer?.(credentials));
}

function authorizeManager({ state }: Exchange): void {
  if (state.manager) authorize(state.manager, state.policy, state.appId);
}

/** It follows the management key's check, so that nobody without one learns which apps exist. */
function requireApp({ state }: Exchange): void {
  if (state.appId === undefined || state.app) return;
  throw new ApiError('not_found', 'There is no such app.');
}

function authorizeBody({ request, state }: Exchange): void {
  const rule = state.policy.ruleForBody?.(request.body);
  if (state.manager && rule) requireRole(state.manager, rule, rule.what);
}

/** It comes last, so that a slow body cannot carry a request past the end of its session. */
async function requireLiveSession({ state }: Exchange, { sessions }: StepServices): Promise<void> {
  if (state.sender.needsLiveSession) state.caller = await sessions.require(state);
}
