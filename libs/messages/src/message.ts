import type { Channel, PagesSettings, TextsSettings } from '#libs/contracts';

/** As much of an app as its messages show. An `App` is one. */
export interface Sender {
  name: string;
  settings: { pages?: PagesSettings; texts?: TextsSettings };
}

/** One message, as a mail and as a text message. */
export interface Message {
  subject: string;
  text: string;
  html: string;
  /** The picture that `html` shows as `cid:<cid>`. */
  logo?: { cid: string; contentType: string; base64: string };
  sms: string;
}

/** The `text` of a delivery hook's body. */
export function textFor(channel: Channel, { text, sms }: Message): string {
  return channel === 'sms' ? sms : text;
}
