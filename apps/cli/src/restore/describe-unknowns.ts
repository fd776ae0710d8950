import { CONSOLE_APP_ID } from '#libs/contracts';
import type { LostEvent } from './lost-event.js';

export const UNKNOWN_WITHOUT_SOURCE = [
  'No saved events were read, so Keyloom cannot know what was taken away after the backup.',
  'Passkeys, addresses, operators and management keys that were removed since then are back.',
  'Suspensions, lockdowns, erasures and changes of settings and webhooks since then are undone.',
  'Repeat them from your own records, or run this command again with --from FILE or KAFKA_BROKERS.',
];

export const UNKNOWN_OF_A_FILE = [
  'Removals of an app or a type that the file does not cover are undone.',
  'No webhook tells of operators, so check with `keyloom console list` that none has come back.',
];

/** What the lost events show but cannot repeat, and what no source shows, as sentences. */
export function describeUnknowns(lost: LostEvent[]): string[] {
  const count = (type: LostEvent['type']): number =>
    lost.filter((event) => event.type === type).length;
  const [users, passkeys] = [count('user.created'), count('user.passkey.registered')];
  const additions = `Additions are not repeated. New users that are lost: ${users}. New passkeys that are lost: ${passkeys}.`;
  return [
    ...new Set(lost.flatMap(describe)),
    ...(users + passkeys > 0 ? [additions] : []),
    'Keyloom cannot know of an event that never reached this source, such as one just before the database failed.',
    'Changes to webhooks are not published. Check for a subscription that had been deleted, paused or moved.',
  ];
}

export function describeUnconfirmed(erasures: number): string[] {
  if (erasures === 0) return [];
  return [
    `Erasures that need a confirmation: ${erasures}. Check them against your own records, and run this command with --erase.`,
  ];
}

function describe({ appid, type, data }: LostEvent): string[] {
  switch (type) {
    case 'user.reactivated':
      return [
        `The user ${data.user_id} of app ${appid} was reactivated. A record is no proof of that, so reactivate them yourself if it is true.`,
      ];
    case 'user.profile.updated':
      // An operator's role changes only together with a revocation, which is repeated.
      if (appid === CONSOLE_APP_ID) return [];
      return [`The profile or external id of the user ${data.user_id} of app ${appid} changed.`];
    case 'webhook.updated':
    case 'webhook.deleted':
      return [
        `The webhook ${data.id} of app ${appid} was changed or deleted, and is back as it was. Do that again.`,
      ];
    case 'app.config.changed':
      if (data.management_key_ids) return [];
      return data.section === 'management_keys'
        ? [
            `The management keys of app ${appid} changed, and the event does not say how. Check them.`,
          ]
        : [`The ${data.section} settings of app ${appid} changed. Set them again.`];
    default:
      return [];
  }
}
