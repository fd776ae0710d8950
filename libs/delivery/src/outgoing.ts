import type { JsonObject } from '#libs/contracts';
import type { Message } from '#libs/messages';

/** A message to one address, in the forms of all transports. */
export interface Outgoing extends Message {
  to: string;
  /** What a hook is sent, after `app_id`, `channel` and `to`. */
  hookBody: JsonObject;
  /** In Unix seconds. Twilio drops a text that is still queued then. */
  expiresAt?: number;
}
