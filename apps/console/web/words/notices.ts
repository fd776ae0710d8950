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

/** Such as "Email notice of a new passkey". */
export function nameOfNotice({ payload }: Schemas['ActivityEvent']): string {
  const kind = textOf(payload.notice);
  return `${payload.channel === 'sms' ? 'SMS' : 'Email'} notice of ${SUBJECTS.get(kind) ?? kind}`;
}
