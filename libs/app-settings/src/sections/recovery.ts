import type { AppSettings, RecoverySettings } from '#libs/contracts';
import { Integer } from '#libs/validation';
import type { Section } from '../section.js';

declare module '#libs/contracts' {
  interface AppSettings {
    recovery?: RecoverySettings;
  }
}

const DAY = 86_400;

class RecoverySettingsDto implements RecoverySettings {
  @Integer(60, 30 * DAY)
  wait_seconds!: number;
}

function recoveryWarnings({ wait_seconds }: RecoverySettings, settings: AppSettings): string[] {
  const { notices, delivery, pages, code_logins = [] } = settings;
  const warnings: [boolean, string][] = [
    [
      !notices?.send.includes('recovery_started') || !delivery,
      'Nobody can ask for a recovery until config/notices sends recovery_started and config/delivery is set.',
    ],
    [!pages, 'Without config/pages, the notice has no link with which the owner can cancel it.'],
    [
      code_logins.length > 0,
      'A code also signs users in, so whoever reads their mail or texts can add a passkey after the wait.',
    ],
    [wait_seconds < DAY, 'wait_seconds is under a day, so an owner may see the notice too late.'],
  ];
  return warnings.flatMap(([applies, warning]) => (applies ? warning : []));
}

export const RECOVERY: Section<RecoverySettings> = {
  name: 'recovery',
  dto: RecoverySettingsDto,
  routes: { subject: 'the recovery settings', methods: ['GET', 'PUT', 'DELETE'] },
  visibility: { plain: ['wait_seconds'] },
  warnings: (recovery, { wanted }) => recoveryWarnings(recovery, wanted),
  form: {
    label: 'Recovery',
    about: 'Whether a user who has lost every passkey can add one without the desk.',
    fields: {
      wait_seconds: {
        label: 'Wait',
        hint: 'In seconds, from the delivery of the notice. Three days are 259200.',
      },
    },
  },
};
