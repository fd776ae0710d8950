import { Injectable } from '@nestjs/common';
import { isJsonObject, type TwilioSettings, unixNow } from '#libs/contracts';
import { Keyring } from '#libs/keys';
import { HOOK_DEADLINE_MS, OutboundClient } from '#libs/outbound';
import type { App } from '#libs/streams';
import type { Outgoing } from './outgoing.js';
import { twilioFailureOf } from './twilio-failure.js';

const DEFAULT_BASE_URL = 'https://api.twilio.com';

/** Sends texts through Twilio's Messages API. It never retries: a lost answer may have been a text. */
@Injectable()
export class Twilio {
  constructor(
    private readonly outbound: OutboundClient,
    private readonly keyring: Keyring,
  ) {}

  async send(app: App, settings: TwilioSettings, { to, sms, expiresAt }: Outgoing): Promise<void> {
    const { account_sid, from, messaging_service_sid = '', base_url = DEFAULT_BASE_URL } = settings;
    const token = this.keyring.unseal('twilio', app.id, settings.sealed_auth_token).toString();
    const user = settings.api_key_sid ?? account_sid;
    const form = new URLSearchParams({
      To: to,
      ...(from ? { From: from } : { MessagingServiceSid: messaging_service_sid }),
      Body: sms,
      ...(expiresAt && { ValidityPeriod: String(Math.max(expiresAt - unixNow(), 1)) }),
    });
    const { isSuccess, status, body } = await this.outbound.send({
      method: 'POST',
      url: `${base_url.replace(/\/+$/, '')}/2010-04-01/Accounts/${account_sid}/Messages.json`,
      headers: {
        authorization: `Basic ${Buffer.from(`${user}:${token}`).toString('base64')}`,
        'content-type': 'application/x-www-form-urlencoded',
        accept: 'application/json',
      },
      body: form.toString(),
      deadlineMs: HOOK_DEADLINE_MS,
    });
    if (!isSuccess) throw twilioFailureOf(status, errorCodeOf(body));
  }
}

/** Only the code is read, because Twilio's message quotes the number. */
function errorCodeOf(body: Buffer): number | undefined {
  try {
    const error: unknown = JSON.parse(body.toString());
    return isJsonObject(error) && typeof error.code === 'number' ? error.code : undefined;
  } catch {
    return undefined;
  }
}
