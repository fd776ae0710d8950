import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import {
  ApiError,
  CHANNEL_OF,
  type ContactType,
  type Identifier,
  type TokenClaims,
} from '#libs/contracts';
import { Keyring } from '#libs/keys';
import {
  explainOutboundFailure,
  OutboundError,
  outboundFailure,
  SignedPoster,
} from '#libs/outbound';
import type { App } from '#libs/streams';
import { logger, messageOf } from '#libs/telemetry';
import { CodeLimits, type CodeOrder } from './code-limits.js';
import { CodeStore } from './code-store.js';
import { Mailer, RecipientRejected } from './mailer.js';
import { Twilio, UnreachableNumber } from './twilio.js';

const DISCREET_MS = 500;

/** The claims of a code ticket: one login or step, and where its codes go. */
export type CodeTicket = TokenClaims['code_ticket'] & { exp: number };

@Injectable()
export class CodeSender {
  private readonly lastDelivery = new LRUCache<string, { ms: number; isDown: boolean }>({
    max: 10_000,
  });

  constructor(
    private readonly codes: CodeStore,
    private readonly limits: CodeLimits,
    private readonly poster: SignedPoster,
    private readonly mailer: Mailer,
    private readonly twilio: Twilio,
    private readonly keyring: Keyring,
  ) {}

  /** Sealed, because a stolen access token must not reveal the user's address. */
  sealRecipient(appId: string, recipient: Identifier): string {
    return this.keyring.seal('recipient', appId, Buffer.from(JSON.stringify(recipient)));
  }

  recipientOf(appId: string, ticket: CodeTicket): Identifier {
    return JSON.parse(
      this.keyring.unseal('recipient', appId, ticket.recipient).toString(),
    ) as Identifier;
  }

  async send(app: App, ticket: CodeTicket, ip: string): Promise<void> {
    const failure = await (await this.prepare(app, ticket, ip))();
    if (failure instanceof UnreachableNumber) {
      throw new ApiError('invalid_identifier', 'This phone number cannot receive a text message.');
    }
    if (failure) throw explainOutboundFailure(app.id, 'code delivery', failure);
  }

  /** Sends nothing, but takes as long as the last real delivery did, and meets the same outage. */
  async pretend(app: App, ticket: CodeTicket, ip: string, minimumMs = 0): Promise<void> {
    await this.prepare(app, ticket, ip);
    const last = this.lastDelivery.get(`${app.id} ${this.recipientOf(app.id, ticket).type}`);
    await sleep(Math.max(minimumMs, last?.ms ?? 0));
    if (last?.isDown) throw outboundFailure('code delivery');
  }

  /** Where the answer must not tell users from strangers, who are sent nothing. */
  async sendDiscreetly(app: App, ticket: CodeTicket, ip: string, isUser: boolean): Promise<void> {
    if (!isUser) return this.pretend(app, ticket, ip, DISCREET_MS);
    const deliver = await this.prepare(app, ticket, ip);
    const [failure] = await Promise.all([deliver(), sleep(DISCREET_MS)]);
    // An error would tell the caller that the number is a user's.
    if (failure instanceof UnreachableNumber) {
      return logger.info({ app_id: app.id }, `a login code was not sent: ${failure.message}`);
    }
    if (failure) throw explainOutboundFailure(app.id, 'code delivery', failure);
  }

  /** Credits the sender's rate limit for a right code. A failure must not cost them its effect. */
  creditUsed(app: App, ticket: CodeTicket, ip: string): Promise<void> {
    return this.limits
      .creditUsed(this.orderOf(app, ticket, ip))
      .catch((error: unknown) => logger.warn(`a used code earned no credit: ${messageOf(error)}`));
  }

  private orderOf({ id }: App, ticket: CodeTicket, ip: string): CodeOrder {
    return { appId: id, recipient: this.recipientOf(id, ticket), ip, userId: ticket.step?.sub };
  }

  /** Counts and stores a new code. The returned function delivers it, and resolves to any error. */
  private async prepare(app: App, ticket: CodeTicket, ip: string): Promise<() => Promise<unknown>> {
    const order = this.orderOf(app, ticket, ip);
    const deliver = this.deliveryFor(app, order.recipient.type);
    const issued = await this.limits.within(order, () =>
      this.codes.renew(ticket.code_id, ticket.code_size, ticket.exp),
    );
    return async () => {
      const started = performance.now();
      const failure = await deliver(order.recipient.value, issued.code, issued.expiresAt).catch(
        async (error: unknown) => {
          await this.codes.withdraw(ticket.code_id, issued);
          return error;
        },
      );
      // One recipient's rejection is no outage.
      if (!(failure instanceof RecipientRejected)) {
        const outcome = { ms: performance.now() - started, isDown: failure !== undefined };
        this.lastDelivery.set(`${app.id} ${order.recipient.type}`, outcome);
      }
      return failure;
    };
  }

  private deliveryFor(
    app: App,
    type: ContactType,
  ): (to: string, code: string, expiresAt: number) => Promise<void> {
    const channel = CHANNEL_OF[type];
    const route = app.settings.delivery?.[channel];
    if (!route) throw new ApiError('not_configured', `Delivery by ${channel} is not configured.`);
    if ('smtp_url' in route) return (to, code) => this.mailer.sendCode(app, route, to, code);
    if ('twilio' in route) {
      return (to, code, expiresAt) =>
        this.twilio.sendCode(app, route.twilio, { to, code, expiresAt });
    }
    return async (to, code, expires_at) => {
      const message = { app_id: app.id, channel, to, code, expires_at };
      const { isSuccess, status } = await this.poster.callHook(app.id, route.hook_url, message);
      if (isSuccess) return;
      throw new (status === 400 || status === 422 ? RecipientRejected : OutboundError)(
        `it answered ${status}`,
      );
    };
  }
}
