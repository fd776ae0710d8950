import type { Schemas } from 'keyloom-sdk/browser';
import { textOf } from './format.js';

const SUBJECTS = new Map([
  ['passkey_added', 'a new passkey'],
  ['passkey_removed', 'a removed passkey'],
  ['recovery_started', 'a recovery'],
  ['address_changed', 'a changed address'],
  ['passkey_cloned', 'a copied passkey'],
  ['locked_down', 'the lockdown'],
  ['approval_requested', 'an approval request'],
]);

const CHANNELS = new Map([
  ['email', 'Email notice'],
  ['sms', 'SMS notice'],
]);

const FAILURES = new Map([
  ['unavailable', 'the server did not take it'],
  ['refused', 'the address was refused'],
  ['no_channel', 'the app cannot send to such an address'],
  ['no_address', 'they had no verified address'],
  ['withdrawn', 'it was no longer to be sent'],
]);

/** Such as "Email notice of a new passkey delivered". */
export function outcomeOfNotice({ type, payload }: Schemas['ActivityEvent']): string {
  const [kind, reason] = [textOf(payload.notice), textOf(payload.reason)];
  const name = `${CHANNELS.get(textOf(payload.channel)) ?? 'Notice'} of ${SUBJECTS.get(kind) ?? kind}`;
  if (type === 'user.notice.delivered') return `${name} delivered`;
  return `${name} ${payload.will_retry ? 'delayed' : 'not delivered'}: ${FAILURES.get(reason) ?? reason}`;
}
