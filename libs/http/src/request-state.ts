import { isIP } from 'node:net';
import type { FastifyRequest } from 'fastify';
import type { Caller, ManagementCaller } from '#libs/access';
import type { Limit } from '#libs/rate-limits';
import type { App, ClientDetails } from '#libs/streams';
import type { Span } from '#libs/telemetry';
import { type Credentials, NO_CREDENTIALS } from './callers/credentials.js';
import { type Payer, ruleOfSender, type SenderRule } from './callers/senders.js';
import type { Slot } from './limits/capacity.js';
import type { RoutePolicy } from './routing/operation.js';
import { isManagementPath } from './routing/routes.js';

const MAX_USER_AGENT_LENGTH = 512;

/** All that Keyloom adds to a request. Only the steps in `request-steps.ts` fill it in. */
export interface RequestState {
  /** The route that matched, and not the URL, so that no spelling of a path escapes its policy. */
  readonly route: string;
  readonly isManagement: boolean;
  readonly policy: RoutePolicy;
  readonly sender: SenderRule;
  /** The app's id in the path, whether or not it exists. */
  readonly appId?: string;
  /** The client's address, as `TRUSTED_PROXIES` reveals it, and its user agent. */
  readonly client: ClientDetails;
  span?: Span;
  slot?: Slot;
  /** With its settings as the log had them when the request arrived. */
  app?: App;
  manager?: ManagementCaller;
  credentials: Credentials;
  /** Who pays for the request, and what it has been charged. Absent if it is not counted. */
  bill?: { app: App; payer?: Payer; charged: Limit[] };
  caller?: Caller;
}

declare module 'fastify' {
  interface FastifyRequest {
    state: RequestState;
  }
}

export function initialState(request: FastifyRequest): RequestState {
  const { url: route = '', config } = request.routeOptions;
  const { policy = {} } = config;
  return {
    route,
    isManagement: isManagementPath(route),
    policy,
    sender: ruleOfSender(policy.sender),
    appId: (request.params as { appId?: string }).appId,
    client: readClient(request),
    credentials: NO_CREDENTIALS,
  };
}

function readClient({ ip, socket, headers }: FastifyRequest): ClientDetails {
  const address = isIP(ip) ? ip : (socket.remoteAddress ?? '');
  return {
    ip: address.replace(/^::ffff:(?=\d+\.)/, ''),
    user_agent: headers['user-agent']?.slice(0, MAX_USER_AGENT_LENGTH) ?? '',
  };
}
