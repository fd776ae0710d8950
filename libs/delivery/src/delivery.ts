import { Injectable } from '@nestjs/common';
import type { Channel } from '#libs/contracts';
import { OutboundError, SignedPoster } from '#libs/outbound';
import type { App } from '#libs/streams';
import { Mailer } from './mailer.js';
import type { Outgoing } from './outgoing.js';
import { RecipientRejected } from './recipient-rejected.js';
import { Twilio } from './twilio.js';

/** Hands messages to an app's mail server, Twilio account or hook. */
@Injectable()
export class Delivery {
  constructor(
    private readonly poster: SignedPoster,
    private readonly mailer: Mailer,
    private readonly twilio: Twilio,
  ) {}

  /**
   * Tries once, within a deadline. Throws `RecipientRejected` if the address is at fault, and
   * another `OutboundError` if the channel is. Neither names the recipient.
   */
  async send(app: App, channel: Channel, message: Outgoing): Promise<void> {
    const route = app.settings.delivery?.[channel];
    if (!route) throw new OutboundError(`config/delivery has no ${channel}`);
    if ('smtp_url' in route) return this.mailer.send(app, route, message);
    if ('twilio' in route) return this.twilio.send(app, route.twilio, message);

    const body = { app_id: app.id, channel, to: message.to, ...message.hookBody };
    const { isSuccess, status } = await this.poster.callHook(app.id, route.hook_url, body);
    if (isSuccess) return;
    throw new (status === 400 || status === 422 ? RecipientRejected : OutboundError)(
      `it answered ${status}`,
    );
  }
}
