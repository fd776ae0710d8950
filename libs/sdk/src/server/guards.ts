import type { Claims, Metadata } from '../shared/contract.js';
import { KeyloomError } from '../shared/keyloom-error.js';
import { AccessDenied, type Refusal } from './access-denied.js';
import type { RequestHeaders } from './headers.js';
import type { Expectations, KeyloomServer } from './keyloom-server.js';

/** What the guards need of a request. They put the token's claims in `keyloom`. */
export interface GuardedRequest {
  headers: RequestHeaders;
  keyloom?: Claims;
}

/**
 * What a route requires: a valid token (optionally `scope` and `live`), a step-up (`stepUp` and
 * `metadata`), or a fresh passkey sign-in (`passkeyLogin`). A guard spends either of the last two.
 */
export type Rule<Request> = {
  /** Your id of the user whom the request acts for. The token must be theirs. */
  externalId?: (request: Request) => string | undefined;
} & (
  | { scope?: string; live?: boolean; stepUp?: never; metadata?: never }
  | { stepUp: string; metadata: (request: Request) => Metadata | Promise<Metadata>; scope?: never }
  | { passkeyLogin: true; maxAge?: number; stepUp?: never; scope?: never }
);

const RULE_FIELDS = ['externalId', 'scope', 'live', 'stepUp', 'metadata', 'passkeyLogin', 'maxAge'];

/** A mistyped or unset requirement must not leave a route open to everyone who is signed in. */
function checkRule<Request>(rule: Rule<Request>): void {
  const refuse = (problem: string): never => {
    throw new KeyloomError('misconfigured', `A guard's rule ${problem}.`);
  };
  for (const [field, value] of Object.entries<unknown>(rule)) {
    if (!RULE_FIELDS.includes(field)) refuse(`has no field ${field}`);
    if (value === undefined || value === null || value === '') refuse(`has no value for ${field}`);
  }
  if ('stepUp' in rule !== 'metadata' in rule) refuse('needs stepUp and metadata together');
  if ('stepUp' in rule && 'scope' in rule) refuse('has either stepUp or scope');
  if ('passkeyLogin' in rule) {
    if (rule.passkeyLogin !== true) refuse('needs passkeyLogin to be true');
    if ('stepUp' in rule || 'scope' in rule) refuse('has passkeyLogin without stepUp or scope');
  } else if ('maxAge' in rule) refuse('needs passkeyLogin beside maxAge');
}

/** Returns the refusal to send, or nothing if the request may go on. */
async function admit<Request extends GuardedRequest>(
  keyloom: KeyloomServer,
  rule: Rule<Request>,
  request: Request,
): Promise<Refusal | undefined> {
  const { headers } = request;
  const expected: Expectations = rule.externalId ? { externalId: rule.externalId(request) } : {};
  try {
    if (rule.stepUp !== undefined) {
      const metadata = await rule.metadata(request);
      const { claims } = await keyloom.requireStepUp(headers, rule.stepUp, metadata, expected);
      request.keyloom = claims;
    } else if ('passkeyLogin' in rule) {
      const { claims, login } = await keyloom.requirePasskeyLogin(headers, {
        ...expected,
        maxAge: rule.maxAge,
      });
      // From Keyloom's own record, so that the login does not rest on how the app maps its claims.
      request.keyloom = { ...claims, external_id: login.external_id };
    } else {
      const { scope, live } = rule;
      request.keyloom = await keyloom.verify(headers, { ...expected, scope, live });
    }
    return undefined;
  } catch (error) {
    if (error instanceof AccessDenied) return error.response;
    if (!(error instanceof KeyloomError)) throw error;
    // The frameworks would send the error's `status`, and blame the caller for our wrong key.
    throw new Error(`Keyloom could not check the request: ${error.message}`, { cause: error });
  }
}

interface ExpressResponse {
  status(code: number): { set(headers: Record<string, string>): { json(body: unknown): unknown } };
}

/**
 * Express middleware that sends the refusal, or puts the claims in `request.keyloom`.
 * @example app.post('/login/passkey', expressGuard(keyloom, { passkeyLogin: true }), logIn);
 */
export function expressGuard<Request extends GuardedRequest>(
  keyloom: KeyloomServer,
  rule: Rule<Request> = {},
): (request: Request, response: ExpressResponse, next: (error?: unknown) => void) => void {
  checkRule(rule);
  return (request, response, next) => {
    admit(keyloom, rule, request).then((refusal) => {
      if (refusal) response.status(refusal.status).set(refusal.headers).json(refusal.body);
      else next();
    }, next);
  };
}

interface FastifyReply {
  code(status: number): { headers(all: Record<string, string>): { send(body: unknown): unknown } };
}

/** A Fastify `preHandler` hook. */
export function fastifyGuard<Request extends GuardedRequest>(
  keyloom: KeyloomServer,
  rule: Rule<Request> = {},
): (request: Request, reply: FastifyReply) => Promise<unknown> {
  checkRule(rule);
  return async (request, reply) => {
    const refusal = await admit(keyloom, rule, request);
    return refusal && reply.code(refusal.status).headers(refusal.headers).send(refusal.body);
  };
}

interface NestContext {
  switchToHttp(): { getRequest(): unknown; getResponse(): unknown };
}

/**
 * A guard for `@UseGuards`, on Express or Fastify. It takes `HttpException` from you, so that the
 * SDK does not depend on Nest.
 */
export function nestGuard<Request extends GuardedRequest>(
  keyloom: KeyloomServer,
  HttpException: new (body: Refusal['body'], status: number) => Error,
  rule: Rule<Request> = {},
): { canActivate(context: NestContext): Promise<boolean> } {
  checkRule(rule);
  return {
    async canActivate(context) {
      const http = context.switchToHttp();
      const refusal = await admit(keyloom, rule, http.getRequest() as Request);
      if (!refusal) return true;
      const response = http.getResponse() as { header(name: string, value: string): unknown };
      for (const [name, value] of Object.entries(refusal.headers)) response.header(name, value);
      throw new HttpException(refusal.body, refusal.status);
    },
  };
}
