import type { Schemas } from 'keyloom-sdk/browser';
import type { IconName } from '../ui/icon.js';
import type { Tone } from '../ui/layout.js';
import { failureOf } from './failures.js';
import { counted, formatDay, formatDuration, formatMoment, textOf } from './format.js';
import { loginMethodOf, nameOfActor, nameOfEventType, quoted } from './names.js';
import { outcomeOfNotice } from './notices.js';

type Event = Schemas['ActivityEvent'];

/** One line of a user's timeline. */
export interface Entry {
  event: Event;
  text: string;
  tone: Tone;
  icon: IconName;
  /** Which passkey, or who did it. */
  note?: string;
  /** For a refusal. */
  advice?: string;
}

type Line = Omit<Entry, 'event'>;

const SESSION_ENDINGS = new Map([
  ['logout', 'Signed out'],
  ['user', 'Ended one of their sessions'],
  [
    'token_reuse',
    'A session was ended because an old token of it was used again, which can mean theft',
  ],
]);

const RECOVERY_ENDINGS = new Map([
  ['completed', 'Completed their own recovery, with a new passkey'],
  ['cancelled', 'Cancelled their own recovery'],
  ['passkey_used', 'Their own recovery was cancelled, because a passkey was used'],
  ['passkey_added', 'Their own recovery was cancelled, because a passkey was added'],
]);

const PLAIN_LINES = new Map<string, [string, Tone, IconName]>([
  ['user.created', ['Account created', 'neutral', 'user']],
  ['user.deleted', ['Account erased', 'warning', 'user']],
  ['user.profile.updated', ['Profile changed', 'neutral', 'user']],
  ['user.suspended', ['Account suspended', 'warning', 'alert']],
  ['user.reactivated', ['Account reactivated', 'good', 'user']],
  ['user.passkey.released', ['Passkey released from quarantine', 'good', 'key']],
  ['user.sessions.revoked', ['All sessions ended', 'warning', 'leave']],
  [
    'user.access.revoked',
    ['Ended all their sessions and removed all their passkeys', 'warning', 'leave'],
  ],
]);

function fieldOf(value: unknown, name: string): string {
  return typeof value === 'object' && value ? textOf((value as Record<string, unknown>)[name]) : '';
}

function credentialIdOf({ payload }: Event): string {
  return textOf(payload.credential_id) || fieldOf(payload.credential, 'credential_id');
}

/** Puts a user's events, newest first, into plain words. */
export function toTimeline(events: Event[], passkeys: Schemas['Credential'][]): Entry[] {
  const nameOf = (event: Event | undefined): string | undefined => {
    const id = event && credentialIdOf(event);
    if (!id) return undefined;
    const models = events
      .filter((each) => credentialIdOf(each) === id)
      .map(({ payload }) => fieldOf(payload.credential, 'authenticator_name'));
    const held = passkeys.find(({ credential_id }) => credential_id === id);
    if (held?.nickname) return `Passkey ${quoted(held.nickname)}`;
    const model = [held?.authenticator_name, ...models].find(Boolean);
    return model && `Passkey in ${model}`;
  };

  return events.flatMap((event, index) => {
    const earlier = events.slice(index + 1);
    // A sign-in with a passkey is two events, which are told as one.
    if (isPasskeySignIn(events[index - 1]) && event.type === 'user.passkey.used') return [];
    const used =
      isPasskeySignIn(event) && earlier[0]?.type === 'user.passkey.used' ? earlier[0] : event;
    const notes = [nameOf(used), event.actor && `By ${nameOfActor(event)}`];
    return [{ event, ...lineOf(event, earlier), note: notes.filter(Boolean).join(' · ') }];
  });
}

function isPasskeySignIn(event: Event | undefined): boolean {
  return event?.type === 'user.session.created' && event.payload.login_method === 'passkey';
}

function lineOf(event: Event, earlier: Event[]): Line {
  const { type, payload } = event;
  const line = (text: string, tone: Tone, icon: IconName): Line => ({ text, tone, icon });
  const contact =
    fieldOf(payload.identifier, 'type') === 'phone_number' ? 'Phone number' : 'Email address';
  switch (type) {
    case 'user.passkey.assertion_failed':
      return refusalOf(event, earlier);
    case 'user.session.created':
      return line(
        `Signed in ${loginMethodOf(textOf(payload.login_method)).phrase}`,
        'good',
        'check',
      );
    case 'user.session.revoked':
      return line(
        endingOf(event),
        payload.reason === 'token_reuse' ? 'warning' : 'neutral',
        'leave',
      );
    case 'user.passkey.used':
      return line(
        payload.source === 'login'
          ? 'A passkey was accepted'
          : 'Confirmed an action with a passkey',
        'good',
        'key',
      );
    case 'user.passkey.registered':
      return line(payload.imported ? 'Passkey imported' : 'Passkey added', 'good', 'key');
    case 'user.passkey.deleted':
      return line(
        payload.reason === 'user' ? 'Removed one of their passkeys' : 'Passkey removed',
        'warning',
        'key',
      );
    case 'user.stepup.granted':
      return line(
        `Was allowed ${quoted(textOf(payload.scope))} after a step-up`,
        'neutral',
        'check',
      );
    case 'user.locked_down':
      return line(lockdownOf(event), 'warning', 'alert');
    case 'user.recovery.started':
      return line(
        `Recovery started, valid until ${formatMoment(new Date(textOf(payload.expires_at)))}`,
        'warning',
        'key',
      );
    case 'user.recovery.requested':
      return line(
        `Asked for a recovery of their own, with a wait of ${formatDuration(Number(payload.wait_seconds))}`,
        'warning',
        'key',
      );
    case 'user.recovery.ended':
      return line(
        RECOVERY_ENDINGS.get(textOf(payload.reason)) ?? 'Their own recovery ended',
        'neutral',
        'key',
      );
    case 'user.passkey.cloned':
      return line(
        `A passkey seems to have been copied, and ${payload.quarantined ? 'was put in quarantine' : 'still works'}`,
        'bad',
        'alert',
      );
    case 'user.notice.delivered':
      return line(outcomeOfNotice(event), 'neutral', 'info');
    case 'user.notice.failed':
      return line(outcomeOfNotice(event), payload.will_retry ? 'warning' : 'bad', 'alert');
    case 'user.identifier.created':
      return line(`${contact} added`, 'neutral', 'user');
    case 'user.identifier.deleted':
      return line(`${contact} removed`, 'neutral', 'user');
    default:
      return line(...(PLAIN_LINES.get(type) ?? [nameOfEventType(type), 'neutral', 'info']));
  }
}

function endingOf({ payload }: Event): string {
  if (payload.passkey_quarantined)
    return 'A session ended because its passkey was put in quarantine';
  if (payload.passkey_removed) return 'A session ended because its passkey was removed';
  return SESSION_ENDINGS.get(textOf(payload.reason)) ?? 'A session was ended';
}

function lockdownOf({ payload: { removed_passkeys: removed, notice_id } }: Event): string {
  const what = notice_id ? 'Account locked down by “not me” in a notice' : 'Account locked down';
  if (!Array.isArray(removed)) return `${what}, with no passkey kept`;
  return removed.length === 0 ? what : `${what}, and ${counted(removed.length, 'passkey')} removed`;
}

function refusalOf(event: Event, earlier: Event[]): Line {
  const { detail, reason, source } = event.payload;
  const { cause, advice } = failureOf(textOf(detail ?? reason));
  const removal =
    detail === 'removed_credential' &&
    earlier.find(
      (each) =>
        each.type === 'user.passkey.deleted' && credentialIdOf(each) === credentialIdOf(event),
    );
  const why = removal
    ? `this passkey was removed on ${formatDay(new Date(removal.created_at), { month: 'long' })}`
    : cause;
  const what = source === 'step_up' ? 'Confirmation' : 'Sign-in';
  return { text: `${what} refused: ${why}`, tone: 'bad', icon: 'cross', advice };
}
