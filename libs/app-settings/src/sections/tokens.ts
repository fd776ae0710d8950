import {
  DEFAULT_REUSE_SECONDS,
  DEFAULT_TOKEN_SETTINGS,
  LIMITS,
  type TokenSettings,
} from '#libs/contracts';
import { Integer } from '#libs/validation';
import type { Section } from '../section.js';

declare module '#libs/contracts' {
  interface AppSettings {
    tokens?: Partial<TokenSettings>;
  }
}

export class TokenSettingsDto implements TokenSettings {
  @Integer(60, 86_400)
  access_token_ttl: number = DEFAULT_TOKEN_SETTINGS.access_token_ttl;

  @Integer(300, 31_536_000)
  refresh_token_ttl: number = DEFAULT_TOKEN_SETTINGS.refresh_token_ttl;

  @Integer(0, LIMITS.refreshReuseSeconds)
  refresh_reuse_seconds: number = DEFAULT_TOKEN_SETTINGS.refresh_reuse_seconds;
}

/** It has routes of its own, because their responses have no `config` around the settings. */
export const TOKENS: Section<Partial<TokenSettings>> = {
  name: 'tokens',
  dto: TokenSettingsDto,
  unset: {},
  visibility: { plain: ['access_token_ttl', 'refresh_token_ttl', 'refresh_reuse_seconds'] },
  laterVersions: [
    {
      version: 2,
      isNeededBy: ({ refresh_reuse_seconds = DEFAULT_REUSE_SECONDS }) =>
        refresh_reuse_seconds !== DEFAULT_REUSE_SECONDS,
    },
  ],
  form: {
    label: 'Tokens',
    about: 'How long tokens and sessions last.',
    fields: {
      access_token_ttl: { label: 'Access token lifetime', hint: 'In seconds.' },
      refresh_token_ttl: {
        label: 'Refresh token lifetime',
        hint: 'In seconds. A session ends if it is unused for this long.',
      },
      refresh_reuse_seconds: {
        label: 'Refresh grace period',
        hint: 'In seconds. For this long, a replaced refresh token still works.',
      },
    },
  },
};
