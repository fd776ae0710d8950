import { IsOptional } from 'class-validator';
import { invalidField, type MigrationSettings } from '#libs/contracts';
import { BaseUrl, Scopes, Text, Trimmed, Url } from '#libs/validation';
import type { Section } from '../section.js';

declare module '#libs/contracts' {
  interface AppSettings {
    migration?: MigrationSettings;
  }
}

/** It has either a hook, or an identity provider's issuer and audience. */
class MigrationSettingsDto {
  @IsOptional()
  @Url()
  session_validation_url?: string;

  @IsOptional()
  @BaseUrl()
  issuer?: string;

  @IsOptional()
  @Trimmed()
  @Text(512)
  audience?: string;

  @IsOptional()
  @Url()
  jwks_url?: string;

  @Scopes()
  granted_scopes: string[] = [];
}

const HOOK = 'session_validation_url';

export const MIGRATION: Section<MigrationSettings, MigrationSettingsDto> = {
  name: 'migration',
  dto: MigrationSettingsDto,
  routes: { subject: 'the migration settings', methods: ['GET', 'POST', 'PUT', 'DELETE'] },
  visibility: { plain: ['audience', 'granted_scopes'], urls: [HOOK, 'issuer', 'jwks_url'] },
  laterVersions: [{ version: 3, isNeededBy: (migration) => 'issuer' in migration }],

  prepare({ [HOOK]: hook, issuer, audience, jwks_url, granted_scopes }, context) {
    const namesProvider = (issuer ?? audience ?? jwks_url) !== undefined;
    if (hook && namesProvider)
      throw invalidField(HOOK, 'cannot stand beside issuer, audience or jwks_url');
    if (hook) {
      const old = context.stored.migration;
      const stored = old && HOOK in old ? [old[HOOK]] : [];
      return { [HOOK]: context.sealUrl(HOOK, hook, stored), granted_scopes };
    }

    if (!namesProvider)
      throw invalidField(HOOK, 'is required, unless issuer and audience are given');
    if (!issuer) throw invalidField('issuer', 'is required');
    if (!audience) throw invalidField('audience', 'is required');
    // With a `jwks_url` the issuer is only a name, and is never called.
    context.requireAllowed(jwks_url ? 'jwks_url' : 'issuer', jwks_url ?? issuer);
    return { issuer, audience, jwks_url, granted_scopes };
  },

  // Users are found by `external_id` alone, so a new source of ids must mean the same people.
  warnings(after, { stored: { migration: before } }) {
    if (!before || !('issuer' in after)) return [];
    if ('issuer' in before && before.issuer === after.issuer) return [];
    return [
      'issuer has changed: whoever has a sub at the new issuer signs in as the user with that external_id.',
    ];
  },

  form: {
    label: 'Migration',
    about: 'Taking over sessions from your previous provider.',
    json: { hint: 'The body of PUT config/migration.', initial: { [HOOK]: '' } },
  },
};
