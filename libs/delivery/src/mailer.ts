import { hostname } from 'node:os';
import { Injectable } from '@nestjs/common';
import { createTransport } from 'nodemailer';
import type { SmtpSettings } from '#libs/contracts';
import { Keyring } from '#libs/keys';
import { hostOf, isListed, OutboundClient, OutboundError, rejectOnAbort } from '#libs/outbound';
import { Settings } from '#libs/settings';
import type { App } from '#libs/streams';
import { greetingNameOf } from './greeting-name.js';
import type { Outgoing } from './outgoing.js';
import { smtpFailureOf } from './smtp-failure.js';

const DEADLINE_MS = 8000;

@Injectable()
export class Mailer {
  constructor(
    private readonly settings: Settings,
    private readonly outbound: OutboundClient,
    private readonly keyring: Keyring,
  ) {}

  /** Throws only `OutboundError`. */
  async send(app: App, smtp: SmtpSettings, message: Outgoing): Promise<void> {
    try {
      await Promise.race([
        this.transmit(app, smtp, message),
        rejectOnAbort(AbortSignal.timeout(DEADLINE_MS)),
      ]);
    } catch (error) {
      throw error instanceof OutboundError ? error : smtpFailureOf(error);
    }
  }

  private async transmit(app: App, smtp: SmtpSettings, message: Outgoing): Promise<void> {
    const url = new URL(smtp.smtp_url);
    const host = hostOf(url);
    const secure = url.protocol === 'smtps:';
    const address = await this.outbound.resolveOne(host, true);
    const password =
      smtp.sealed_password && this.keyring.unseal('smtp', app.id, smtp.sealed_password);
    const transport = createTransport({
      host: address,
      port: Number(url.port) || (secure ? 465 : 587),
      secure,
      name: greetingNameOf(hostname(), this.settings.publicUrl, smtp.from),
      requireTLS: !isListed(address, this.settings.env.OUTBOUND_ALLOW),
      tls: { servername: host === address ? undefined : host },
      auth: url.username
        ? { user: decodeURIComponent(url.username), pass: password?.toString() }
        : undefined,
      connectionTimeout: DEADLINE_MS,
      greetingTimeout: DEADLINE_MS,
      socketTimeout: DEADLINE_MS,
    });
    const { to, subject, text, html, logo } = message;
    await transport.sendMail({
      from: smtp.from,
      to: { name: '', address: to },
      subject,
      text,
      html,
      attachments: logo && [
        { cid: logo.cid, contentType: logo.contentType, content: logo.base64, encoding: 'base64' },
      ],
      // Never base64, so that a program finds the code in the raw mail.
      textEncoding: 'quoted-printable',
      // RFC 3834: no out-of-office reply, which could quote a code or a link.
      headers: { 'Auto-Submitted': 'auto-generated' },
    });
  }
}
