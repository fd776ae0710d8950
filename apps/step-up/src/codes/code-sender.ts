import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable, type OnModuleDestroy } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { ApiError, CHANNEL_OF, type Identifier, type TokenClaims } from '#libs/contracts';
import { RecipientRejected, UnreachableNumber } from '#libs/delivery';
import { Keyring } from '#libs/keys';
import { OutboundError, outboundFailure } from '#libs/outbound';
import type { App } from '#libs/streams';
import { logger, messageOf } from '#libs/telemetry';
import { CodeChannels } from './code-channels.js';
import { CodeLimits, type CodeOrder } from './code-limits.js';
import { codeMessageOf, type CodeOccasion } from './code-message.js';
import { CodeStore, type IssuedCode, type SealedMetadata } from './code-store.js';

// Long enough that the work of a delivery is over, or is waiting on the network, by the response.
const DISCREET_MS = 500;

/** The claims of a code ticket: one login or step, and where its codes go. */
export type CodeTicket = TokenClaims['code_ticket'] & { exp: number };

/** A code that is counted and stored, but not yet on its way. */
interface PreparedCode {
  issued: IssuedCode;
  /** Names the app's channel. */
  route: string;
  deliver: (occasion: CodeOccasion) => Promise<void>;
}

@Injectable()
export class CodeSender implements OnModuleDestroy {
  private readonly unawaited = new Set<Promise<void>>();
  private readonly lastDelivery = new LRUCache<string, { ms: number; isDown: boolean }>({
    max: 10_000,
  });

  constructor(
    private readonly codes: CodeStore,
    private readonly limits: CodeLimits,
    private readonly channels: CodeChannels,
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

  /** `forResend` is kept with a step's first code. */
  async send(
    app: App,
    ticket: CodeTicket,
    ip: string,
    occasion: CodeOccasion,
    forResend?: SealedMetadata,
  ): Promise<void> {
    const { issued, route, deliver } = await this.prepare(app, ticket, ip, forResend);
    const started = performance.now();
    const remember = (isDown: boolean): void =>
      void this.lastDelivery.set(route, { ms: performance.now() - started, isDown });
    try {
      await deliver(occasion);
      remember(false);
    } catch (error) {
      await this.codes.withdraw(ticket.code_id, issued);
      // One recipient's rejection is no outage.
      if (!(error instanceof RecipientRejected)) remember(true);
      if (error instanceof UnreachableNumber) {
        throw new ApiError(
          'invalid_identifier',
          'This phone number cannot receive a text message.',
        );
      }
      throw error instanceof OutboundError ? outboundFailure('code delivery') : error;
    }
  }

  /** Sends nothing, but takes as long as the last real delivery did, and meets the same outage. */
  async pretend(app: App, ticket: CodeTicket, ip: string): Promise<void> {
    const last = this.lastDelivery.get((await this.prepare(app, ticket, ip)).route);
    await sleep(last?.ms ?? 0);
    if (last?.isDown) throw outboundFailure('code delivery');
  }

  /**
   * Where the answer must not tell users from strangers, who are sent nothing. It waits neither for
   * `findOccasion` nor for the delivery. An undelivered code is not withdrawn, since `check` would show that.
   */
  async sendDiscreetly(
    app: App,
    ticket: CodeTicket,
    ip: string,
    findOccasion: () => Promise<CodeOccasion | undefined>,
  ): Promise<void> {
    const { deliver } = await this.prepare(app, ticket, ip);
    const pause = sleep(DISCREET_MS);
    const work: Promise<void> = findOccasion()
      // The channel has logged and counted its own failure.
      .then((occasion) => occasion && deliver(occasion).catch(() => undefined))
      .catch((err: unknown) => logger.error({ err, app_id: app.id }, 'a login code was not sent'))
      .finally(() => this.unawaited.delete(work));
    this.unawaited.add(work);
    await pause;
  }

  /** Credits the sender's rate limit for a right code. A failure must not cost them its effect. */
  creditUsed(app: App, ticket: CodeTicket, ip: string): Promise<void> {
    return this.limits
      .creditUsed(this.orderOf(app, ticket, ip))
      .catch((error: unknown) => logger.warn(`a used code earned no credit: ${messageOf(error)}`));
  }

  /** A code whose request has been answered still goes out. Each delivery has a deadline. */
  async onModuleDestroy(): Promise<void> {
    await Promise.all(this.unawaited);
  }

  private orderOf({ id }: App, ticket: CodeTicket, ip: string): CodeOrder {
    return { appId: id, recipient: this.recipientOf(id, ticket), ip, userId: ticket.step?.sub };
  }

  private async prepare(
    app: App,
    ticket: CodeTicket,
    ip: string,
    forResend?: SealedMetadata,
  ): Promise<PreparedCode> {
    const order = this.orderOf(app, ticket, ip);
    const { recipient } = order;
    const deliver = this.channels.open(app, CHANNEL_OF[recipient.type]);
    const issued = await this.limits.within(order, () =>
      this.codes.renew(ticket.code_id, ticket.code_size, ticket.exp, forResend),
    );
    const reader = { recipient, browserLocale: ticket.locale };
    return {
      issued,
      route: `${app.id} ${recipient.type}`,
      deliver: (occasion) => deliver(codeMessageOf(app, issued, reader, occasion)),
    };
  }
}
