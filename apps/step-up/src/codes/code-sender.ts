import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import {
  ApiError,
  CHANNEL_OF,
  type ContactType,
  type TokenClaims,
  type Identifier,
} from '#libs/contracts';
import { Keyring } from '#libs/keys';
import { explainOutboundFailure, OutboundError, SignedPoster } from '#libs/outbound';
import { clientNetwork, RateLimiter } from '#libs/rate-limits';
import type { App } from '#libs/streams';
import { CodeStore } from './code-store.js';
import { Mailer } from './mailer.js';

/** What a verification token says: one login or step, and where its codes go. */
export type CodeTicket = TokenClaims['code'] & { exp: number };

@Injectable()
export class CodeSender {
  private readonly lastDelivery = new LRUCache<string, { ms: number; failure?: Error }>({
    max: 10_000,
  });

  constructor(
    private readonly codes: CodeStore,
    private readonly limiter: RateLimiter,
    private readonly poster: SignedPoster,
    private readonly mailer: Mailer,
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

  /** With `pretend` nothing is sent, but the answer looks as that of the last real delivery did. */
  async send(app: App, ticket: CodeTicket, ip: string, pretend = false): Promise<void> {
    const { type, value } = this.recipientOf(app.id, ticket);
    const deliver = this.deliveryFor(app, type);
    await this.limiter.require('codes_per_client', app.id, clientNetwork(ip));
    await this.limiter.require('codes_per_recipient', app.id, value);
    await this.limiter.require('codes_per_recipient_daily', app.id, value);
    const { code, expiresAt } = await this.codes.renew(
      ticket.code_id,
      ticket.code_size,
      ticket.exp,
    );

    const route = `${app.id} ${type}`;
    let outcome = this.lastDelivery.get(route);
    if (pretend) await sleep(outcome?.ms ?? 0);
    else {
      const started = performance.now();
      const failure = await deliver(value, code, expiresAt).then(
        () => undefined,
        (error: Error) => error,
      );
      outcome = { ms: performance.now() - started, failure };
      this.lastDelivery.set(route, outcome);
    }
    if (outcome?.failure) throw explainOutboundFailure(app.id, 'code delivery', outcome.failure);
  }

  private deliveryFor(
    app: App,
    type: ContactType,
  ): (to: string, code: string, expiresAt: number) => Promise<void> {
    const channel = CHANNEL_OF[type];
    const route = app.settings.delivery?.[channel];
    if (!route) throw new ApiError('not_configured', `Delivery by ${channel} is not configured.`);
    if ('smtp_url' in route) return (to, code) => this.mailer.sendCode(app, route, to, code);
    return async (to, code, expires_at) => {
      const message = { app_id: app.id, channel, to, code, expires_at };
      const { isSuccess, status } = await this.poster.callHook(app.id, route.hook_url, message);
      if (!isSuccess) throw new OutboundError(`it answered ${status}`);
    };
  }
}
