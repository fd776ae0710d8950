import type { Schemas } from 'keyloom-sdk/browser';
import { contactsOf } from './contacts.js';
import { textOf } from './format.js';

const LOGIN_METHODS = new Map([
  ['passkey', { label: 'Passkey', phrase: 'with a passkey' }],
  ['otp', { label: 'One-time code', phrase: 'with a one-time code' }],
  ['login_token', { label: 'Your own login', phrase: 'through your own login' }],
  ['migration', { label: 'Previous provider', phrase: 'through the previous provider' }],
  ['recovery', { label: 'Recovery', phrase: 'with a recovery token' }],
]);

export const KNOWN_LOGIN_METHODS = [...LOGIN_METHODS.keys()];

/** `phrase` follows "Signed in". */
export function loginMethodOf(method: string): { label: string; phrase: string } {
  return LOGIN_METHODS.get(method) ?? { label: method, phrase: `with ${method}` };
}

export function nameOfUser(user: Schemas['UserInfo']): string {
  return contactsOf(user)[0]?.value ?? user.external_id ?? user.id;
}

/** The person's own name, if the profile has one under a usual field. */
export function fullNameOf({ profile }: Schemas['UserInfo']): string {
  const parts = [
    profile.first_name ?? profile.given_name,
    profile.last_name ?? profile.family_name,
  ];
  return textOf(profile.name) || parts.map(textOf).join(' ').trim();
}

export function nameOfPasskey(passkey: Schemas['Credential']): string {
  return passkey.nickname || passkey.authenticator_name || 'Unnamed passkey';
}

/** Who did something through the management API. */
export function nameOfActor({
  actor,
  actor_name,
}: {
  actor: string | null;
  actor_name?: string | null;
}): string {
  if (actor === null) return 'Not recorded';
  if (actor === 'root') return 'the root key';
  if (actor === 'restore') return 'a restore';
  if (actor === 'root_key_rotation') return 'a key rotation';
  if (actor.startsWith('opr_')) return actor_name ?? 'an erased operator';
  return actor_name ? `the key ${quoted(actor_name)}` : actor;
}

/** The marks keep right-to-left text, or an override in it, from reordering the sentence around it. */
export function quoted(name: string): string {
  return `“\u2068${name.replace(/[\u202a-\u202e\u2066-\u2069]/g, '')}\u2069”`;
}

/** For an event that has no words of its own here: `user.locked_down` becomes "User locked down". */
export function nameOfEventType(type: string): string {
  return type.charAt(0).toUpperCase() + type.slice(1).replace(/[._]/g, ' ');
}
