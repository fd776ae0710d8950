import { Injectable } from '@nestjs/common';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { type LoginMethod, RateLimited } from '#libs/contracts';
import { clientNetwork, type Limit, RateLimiter } from '#libs/rate-limits';
import type { App } from '#libs/streams';
import { clientOf } from '../routing/request-parts.js';
import { type Sender, SenderFinder } from './sender-finder.js';

/** The requests that a sign-in makes as a stranger, before `login/finalize`. */
const REQUESTS_TO_SIGN_IN: Partial<Record<LoginMethod, number>> = {
  passkey: 2,
  otp: 2,
  migration: 1,
};
// Strangers need this many addresses to empty the reserved half of an app's limit.
const RESERVE_CLIENTS = 1000;
const MIN_RESERVE_PER_CLIENT = 3;

/** What one request has been charged so far. */
interface Account {
  app: App;
  sender?: Sender;
  charged: Limit[];
}

declare module 'fastify' {
  interface FastifyRequest {
    account?: Account;
  }
}

/** Every attempt counts against its token, and one that succeeds also against its person. */
function signInLimits(
  { id }: App,
  { method, person, tokenId }: Sender & { kind: 'sign-in' },
): Record<'person' | 'token', Limit> {
  const name = 'sign_ins_per_user';
  return {
    person: { name, subject: [id, method, person] },
    token: { name, subject: [id, 'token', tokenId] },
  };
}

/** Turns a response into a 429, and returns its body. */
function replaceWith(refusal: RateLimited, reply: FastifyReply): string {
  reply.status(429).header('retry-after', refusal.retryAfterSeconds);
  reply.removeHeader('www-authenticate');
  return JSON.stringify(refusal.toBody(reply.request.id));
}

/** Charges each frontend request to the user or session that it proves, or else to its address. */
@Injectable()
export class RequestLimits {
  constructor(
    private readonly limiter: RateLimiter,
    private readonly senders: SenderFinder,
  ) {}

  attach(fastify: FastifyInstance): void {
    fastify.decorateRequest('account');
    fastify.decorateRequest('accessToken');
    fastify.decorateRequest('finishedLogin');
    // Not async: a response that is held up even for a turn costs Fastify listeners on its stream.
    fastify.addHook('preValidation', (request, _reply, done) => {
      if (!request.account || !this.senders.needsBody(request)) return done();
      this.chargeSender(request, request.account).then(() => done(), done);
    });
    fastify.addHook('onSend', (request, reply, payload, done) => {
      const settling = request.account && this.settle(request, reply, request.account);
      if (!settling) return done(null, payload);
      settling.then((refusal) => done(null, refusal ? replaceWith(refusal, reply) : payload), done);
    });
  }

  /** Called before the body is read. Throws `RateLimited`. */
  async admit(request: FastifyRequest, app: App): Promise<void> {
    if (this.limiter.isOff) return;
    request.account = { app, charged: [] };
    if (!this.senders.needsBody(request)) await this.chargeSender(request, request.account);
  }

  /** Only for a session that is known to live, or a revoked thief could spend its user's limit. */
  async chargeUser({ account }: FastifyRequest, userId: string): Promise<void> {
    if (!account || account.sender?.kind === 'revocation') return;
    const { id } = account.app;
    await this.charge(account, [
      { name: 'requests_per_user', subject: [id, userId] },
      { name: 'requests_per_app', subject: [id, 'signed in'] },
    ]);
  }

  /** For a request that is refused, or does nothing, because its token no longer counts. */
  chargeDeadToken({ id }: App, sessionId: string): Promise<void> {
    return this.limiter.require('requests_per_session', id, 'refused', sessionId);
  }

  private async chargeSender(request: FastifyRequest, account: Account): Promise<void> {
    const { app } = account;
    const sender = await this.senders.find(request, app);
    account.sender = sender;
    if (!sender) return this.chargeStranger(request, account);
    switch (sender.kind) {
      case 'user':
        return;
      case 'sign-in':
        return this.charge(account, Object.values(signInLimits(app, sender)));
      case 'check':
        return this.charge(account, [
          { name: 'checks_per_session', subject: [app.id, sender.sessionId] },
        ]);
      default:
        return this.charge(account, [
          { name: 'requests_per_session', subject: [app.id, sender.kind, sender.sessionId] },
        ]);
    }
  }

  private async chargeStranger(request: FastifyRequest, account: Account): Promise<void> {
    const { client, app, openHalf, reserve } = this.strangerLimits(request, account.app);
    try {
      await this.charge(account, [client, app, openHalf]);
    } catch (error) {
      const isAppBusy = error instanceof RateLimited && error.rate === 'requests_per_app';
      if (!isAppBusy) throw error;
      await this.charge(account, [client, app, reserve]);
    }
  }

  /** Half of the app's limit is open to all. The rest is kept for a few requests from each client. */
  private strangerLimits(
    request: FastifyRequest,
    { id }: App,
  ): Record<'client' | 'app' | 'openHalf' | 'reserve', Limit> {
    const network = clientNetwork(clientOf(request).ip);
    const name = 'requests_per_app';
    const half = Math.ceil(this.limiter.countOf(name) / 2);
    const perClient = Math.max(Math.floor(half / RESERVE_CLIENTS), MIN_RESERVE_PER_CLIENT);
    return {
      client: { name: 'requests_per_client', subject: [id, network] },
      app: { name, subject: [id] },
      openHalf: { name, subject: [id, 'open'], cap: half },
      reserve: { name, subject: [id, 'reserve', network], cap: perClient },
    };
  }

  private async charge(account: Account, limits: Limit[]): Promise<void> {
    await this.limiter.requireAll(limits);
    account.charged.push(...limits);
  }

  /**
   * Corrects the charge once the outcome is known. It returns a promise only if the response must
   * wait for that, and the promise may give a 429 to send instead.
   */
  private settle(
    request: FastifyRequest,
    { statusCode: status }: FastifyReply,
    account: Account,
  ): Promise<RateLimited | void> | undefined {
    const { app, sender, charged } = account;
    if (status === 429) return this.limiter.refund(charged);
    if (status === 200 && sender?.kind === 'sign-in') {
      // A finished login works once, so each sign-in is refunded once.
      const limits = Object.values(this.strangerLimits(request, app));
      return this.limiter.refund(limits, REQUESTS_TO_SIGN_IN[sender.method] ?? 0);
    }
    if (sender?.kind === 'sign-in' && charged.length > 0) {
      // Whoever holds a used or void token must not be able to spend its user's sign-ins.
      return this.limiter.refund([signInLimits(app, sender).person]);
    }
    const isUnchargedRefusal = status >= 400 && status < 500 && charged.length === 0;
    return isUnchargedRefusal ? this.chargeRefused(request, account) : undefined;
  }

  /** A tab that loops on an expired or revoked token pays for it alone, and not its address. */
  private async chargeRefused(
    request: FastifyRequest,
    account: Account,
  ): Promise<RateLimited | undefined> {
    const { app, sender } = account;
    try {
      await (sender?.kind === 'user'
        ? this.chargeDeadToken(app, sender.sessionId)
        : this.chargeStranger(request, account));
    } catch (error) {
      // After any other error the request is refused all the same.
      if (error instanceof RateLimited) return error;
    }
    return undefined;
  }
}
