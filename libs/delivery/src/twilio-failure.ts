import { OutboundError } from '#libs/outbound';
import { UnreachableNumber } from './recipient-rejected.js';

/** Twilio's error codes that no change to the account would cure. */
const BAD_RECIPIENT = new Map([
  [21211, 'the number is not valid'],
  [21214, 'the number cannot be reached'],
  [21217, 'the number is not valid'],
  [21265, 'the number is a short code'],
  [21266, "the number is the sender's own"],
  [21268, 'it is a premium or information number'],
  [21610, 'the recipient has unsubscribed'],
  [21614, 'it is not a mobile number'],
  [21635, 'the number is a landline'],
]);

/** What the operator can do. Some of these name the recipient, but the account's settings are the cause. */
const ADVICE: [codes: number[], advice: string][] = [
  [[20003], 'check account_sid, api_key_sid, auth_token and base_url, and the balance'],
  [[10001, 20005, 30002], 'the account is not active'],
  [[20008], 'these are test credentials'],
  [[20404], 'check account_sid and base_url'],
  [[21408], "enable the number's region in the account's geographic permissions"],
  [[14111, 21608], 'a trial account texts only verified numbers, so upgrade it'],
  [[21612], "the sender cannot text the number's country or network, so add one that can"],
  [[21212, 21606, 21607, 21657, 21659, 21660], 'from is not a sender that this account may use'],
  [[21701, 21702, 21705], 'check messaging_service_sid'],
  [[21703, 21704], 'the Messaging Service has no sender for this number'],
  [[21611, 30001], "the sender's queue is full"],
];

/** Says whose fault a refusal is. One that is not known to be the recipient's is the operator's. */
export function twilioFailureOf(status: number, code = 0): OutboundError {
  const answer = `Twilio answered ${status}${code ? ` with error ${code}` : ''}`;
  const problem = status === 400 && BAD_RECIPIENT.get(code);
  if (problem) return new UnreachableNumber(`${answer}: ${problem}`);
  const isTransient = status === 429 || status >= 500;
  const advice =
    ADVICE.find(([codes]) => codes.includes(code))?.[1] ??
    (isTransient ? 'it is busy or down' : 'check sms.twilio in config/delivery');
  return new OutboundError(`${answer}: ${advice}`);
}
