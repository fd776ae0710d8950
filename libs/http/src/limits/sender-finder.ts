import { Injectable } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { isJsonObject, type LoginMethod, type VerifiedClaims } from '#libs/contracts';
import type { App } from '#libs/streams';
import { type CheckedToken, Tokens } from '#libs/tokens';
import { bearerTokenOf } from '../callers/bearer-token.js';
import { FRONTEND_BASE } from '../routing/routes.js';

/** Who sent a request, going by a token that Keyloom issued. Its session may have ended since. */
export type Sender =
  /** The route's handler checks the session, and then charges through `RequestLimits`. */
  | { kind: 'user'; sessionId: string }
  /** Revoking and step-up are counted apart, so that a thief's other requests cannot stop them. */
  | { kind: 'revocation' | 'step-up'; sessionId: string }
  /** A gateway that asks about a user's request. */
  | { kind: 'check'; sessionId: string }
  | { kind: 'sign-in'; method: LoginMethod; person: string; tokenId: string };

type FindSender = (
  request: FastifyRequest,
  app: App,
) => Sender | undefined | Promise<Sender | undefined>;

declare module 'fastify' {
  interface FastifyRequest {
    /** The checked bearer token, kept so that its signature is verified once. */
    accessToken?: CheckedToken<'access'>;
    /** The body's `challenge_token`, kept for the same reason if it is a valid finished login. */
    finishedLogin?: VerifiedClaims<'finished_login'>;
  }
}

const PROVEN_IN_BODY = new Set(['login/finalize', 'stepup/continue', 'otp', 'otp/check']);

/** Finds the sender of a frontend request. On a route that it does not know, all are strangers. */
@Injectable()
export class SenderFinder {
  private readonly finders = new Map<string, FindSender>([
    ['login/finalize', (request, app) => this.byFinishedLogin(request, app)],
    ['me/revoke', (request, app) => this.byAccessToken(request, app, 'revocation')],
    ['check', (request, app) => this.byAccessToken(request, app, 'check')],
    ['otp', (request, app) => this.byStepUpToken(request, app)],
    ['otp/check', (request, app) => this.byStepUpToken(request, app)],
    [
      'stepup/continue',
      (request, app) =>
        request.headers.authorization === undefined
          ? this.byStepUpToken(request, app)
          : this.byAccessToken(request, app, 'user'),
    ],
  ]);

  constructor(private readonly tokens: Tokens) {}

  /** For a route whose token only its own service can read. `find` sees the headers alone. */
  register(route: string, find: FindSender): void {
    this.finders.set(route, find);
  }

  /** If so, `find` must wait until the body is parsed. */
  needsBody(request: FastifyRequest): boolean {
    return PROVEN_IN_BODY.has(routeOf(request));
  }

  async find(request: FastifyRequest, app: App): Promise<Sender | undefined> {
    const route = routeOf(request);
    const find = this.finders.get(route);
    if (find) return find(request, app);
    const takesBearer = route.startsWith('me/') || route.startsWith('stepup/');
    return takesBearer ? this.byAccessToken(request, app, 'user') : undefined;
  }

  private async byAccessToken(
    request: FastifyRequest,
    app: App,
    kind: 'user' | 'revocation' | 'check',
  ): Promise<Sender | undefined> {
    const checked = await this.tokens.check('access', app.id, bearerTokenOf(request));
    request.accessToken = checked;
    if (checked.status === 'invalid') return undefined;
    // An expired token is refused, and must not use up what its live session needs to revoke.
    return { kind: checked.status === 'valid' ? kind : 'user', sessionId: checked.claims.sid };
  }

  private async byStepUpToken(request: FastifyRequest, app: App): Promise<Sender | undefined> {
    const token = challengeTokenOf(request);
    if (!token) return undefined;
    const checked = await this.tokens.check('step_up', app.id, token);
    if (checked.status === 'invalid') return undefined;
    return { kind: checked.status === 'valid' ? 'step-up' : 'user', sessionId: checked.claims.sid };
  }

  private async byFinishedLogin(request: FastifyRequest, app: App): Promise<Sender | undefined> {
    const checked = await this.tokens.check('finished_login', app.id, challengeTokenOf(request));
    if (checked.status !== 'valid') return undefined;
    const { claims } = checked;
    request.finishedLogin = claims;
    const person = 'signup' in claims ? claims.signup.value : claims.sub;
    return { kind: 'sign-in', method: claims.method, person, tokenId: claims.jti };
  }
}

function routeOf({ routeOptions }: FastifyRequest): string {
  const { url = '' } = routeOptions;
  return url.startsWith(FRONTEND_BASE) ? url.slice(FRONTEND_BASE.length + 1) : url;
}

function challengeTokenOf({ body }: FastifyRequest): string {
  return isJsonObject(body) && typeof body.challenge_token === 'string' ? body.challenge_token : '';
}
