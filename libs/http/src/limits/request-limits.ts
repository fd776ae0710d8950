import { Injectable } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { type LoginMethod, RateLimited } from '#libs/contracts';
import { clientNetwork, type Limit, RateLimiter } from '#libs/rate-limits';
import type { App } from '#libs/streams';
import type { Payer } from '../callers/senders.js';
import type { RequestState } from '../request-state.js';

/** The requests that a sign-in makes as an anonymous caller, before `login/finalize`. */
const REQUESTS_TO_SIGN_IN: Partial<Record<LoginMethod, number>> = {
  passkey: 2,
  otp: 2,
  migration: 1,
};
// Anonymous callers need this many addresses to empty the reserved half of an app's limit.
const RESERVE_CLIENTS = 1000;
const MIN_RESERVE_PER_CLIENT = 3;

type Bill = NonNullable<RequestState['bill']>;

/** Every attempt counts against its token, and one that succeeds also against its person. */
function signInLimits(
  { id }: App,
  { method, person, tokenId }: Payer & { kind: 'sign-in' },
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
  constructor(private readonly limiter: RateLimiter) {}

  /** Opens the request's bill and charges it. Throws `RateLimited`. */
  async chargePayer(state: RequestState, app: App, payer: Payer | undefined): Promise<void> {
    if (this.limiter.isOff) return;
    const bill: Bill = { app, payer, charged: [] };
    state.bill = bill;
    if (!payer) return this.chargeAddress(state, bill);
    switch (payer.kind) {
      case 'user':
        return;
      case 'sign-in':
        return this.charge(bill, Object.values(signInLimits(app, payer)));
      case 'check':
        return this.charge(bill, [
          { name: 'checks_per_session', subject: [app.id, payer.sessionId] },
        ]);
      default:
        return this.charge(bill, [
          { name: 'requests_per_session', subject: [app.id, payer.kind, payer.sessionId] },
        ]);
    }
  }

  /** Only for a session that is known to live, or a revoked thief could spend its user's limit. */
  async chargeUser({ bill }: RequestState, userId: string): Promise<void> {
    if (!bill || bill.payer?.kind === 'revocation') return;
    const { id } = bill.app;
    await this.charge(bill, [
      { name: 'requests_per_user', subject: [id, userId] },
      { name: 'requests_per_app', subject: [id, 'signed in'] },
    ]);
  }

  /** For a request that is refused, or does nothing, because its token no longer counts. */
  chargeDeadToken({ id }: App, sessionId: string): Promise<void> {
    return this.limiter.require('requests_per_session', id, 'refused', sessionId);
  }

  /**
   * Corrects the charge once the outcome is known. It returns a promise only if the response must
   * wait for that, and the promise may give the body of a 429 to send instead.
   */
  settle(state: RequestState, reply: FastifyReply): Promise<string | void> | undefined {
    const { app, sender } = state;
    if (this.limiter.isOff || !app || state.isManagement || sender.isUncounted) return undefined;
    // A request has no bill yet if its body, which held its token, could not be read.
    const bill = state.bill ?? { app, charged: [] };
    const { payer, charged } = bill;
    const status = reply.statusCode;
    if (status === 429) return this.limiter.refund(charged);
    if (status === 200 && payer?.kind === 'sign-in') {
      // A finished login works once, so each sign-in is refunded once.
      const limits = Object.values(this.addressLimits(state, app));
      return this.limiter.refund(limits, REQUESTS_TO_SIGN_IN[payer.method] ?? 0);
    }
    if (payer?.kind === 'sign-in' && charged.length > 0) {
      // Whoever holds a used or invalidated token must not be able to spend its user's sign-ins.
      return this.limiter.refund([signInLimits(app, payer).person]);
    }
    const isUnchargedRefusal = status >= 400 && status < 500 && charged.length === 0;
    return isUnchargedRefusal ? this.chargeRefused(state, bill, reply) : undefined;
  }

  /** A tab that loops on an expired or revoked token pays for it alone, and not its address. */
  private async chargeRefused(
    state: RequestState,
    bill: Bill,
    reply: FastifyReply,
  ): Promise<string | undefined> {
    try {
      await (bill.payer?.kind === 'user'
        ? this.chargeDeadToken(bill.app, bill.payer.sessionId)
        : this.chargeAddress(state, bill));
    } catch (error) {
      // After any other error the request is refused all the same.
      if (error instanceof RateLimited) return replaceWith(error, reply);
    }
    return undefined;
  }

  private async chargeAddress(state: RequestState, bill: Bill): Promise<void> {
    const { client, app, openHalf, reserve } = this.addressLimits(state, bill.app);
    try {
      await this.charge(bill, [client, app, openHalf]);
    } catch (error) {
      const isAppBusy = error instanceof RateLimited && error.rate === 'requests_per_app';
      if (!isAppBusy) throw error;
      await this.charge(bill, [client, app, reserve]);
    }
  }

  /** Half of the app's limit is open to all. The rest is kept for a few requests from each client. */
  private addressLimits(
    { client }: RequestState,
    { id }: App,
  ): Record<'client' | 'app' | 'openHalf' | 'reserve', Limit> {
    const network = clientNetwork(client.ip);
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

  private async charge(bill: Bill, limits: Limit[]): Promise<void> {
    await this.limiter.requireAll(limits);
    bill.charged.push(...limits);
  }
}
