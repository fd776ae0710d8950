import { IsBoolean, IsIn, IsOptional } from 'class-validator';
import { PROTECTION_LEVELS, type ProtectionSettings } from '#libs/contracts';
import type { Section } from '../section.js';
import { protectionWarnings } from './protection-warnings.js';

declare module '#libs/contracts' {
  interface AppSettings {
    protection?: ProtectionSettings;
  }
}

class ProtectionSettingsDto implements ProtectionSettings {
  @IsIn(PROTECTION_LEVELS)
  level!: ProtectionSettings['level'];

  @IsOptional()
  @IsBoolean()
  guard_stranded_passkeys?: boolean;
}

export const PROTECTION: Section<ProtectionSettings> = {
  name: 'protection',
  dto: ProtectionSettingsDto,
  routes: { subject: 'the protection settings', methods: ['GET', 'PUT'] },
  unset: { level: 'compatible' },
  visibility: { plain: ['level', 'guard_stranded_passkeys'] },
  laterVersions: [
    { version: 2, isNeededBy: () => true },
    { version: 4, isNeededBy: (protection) => protection.guard_stranded_passkeys === true },
  ],
  warnings: (_protection, { wanted }) => protectionWarnings(wanted),
  // An app that has only ever had the defaults stores nothing, which keeps its refreshes cheap.
  needsNoEvent: ({ level, guard_stranded_passkeys }) =>
    level === 'compatible' && !guard_stranded_passkeys,
  form: {
    label: 'Protection',
    about: 'Whether a weaker factor may change a user’s passkeys.',
    fields: {
      level: {
        label: 'Level',
        hint: 'Under strict, only a passkey or a recovery can add or remove a passkey once a user has one.',
      },
      guard_stranded_passkeys: {
        label: 'Guard passkeys of another domain',
        hint: 'Under strict, a passkey that was made for another domain still keeps a password or code from adding a passkey or standing in for one. Switch it off while you move users to a new domain.',
      },
    },
  },
};
