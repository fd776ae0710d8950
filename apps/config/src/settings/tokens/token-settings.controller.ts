import { Controller, Get, Put } from '@nestjs/common';
import { z } from 'zod';
import { DEFAULT_TOKEN_SETTINGS, LIMITS, type TokenSettings } from '#libs/contracts';
import { CurrentApp, MANAGEMENT_BASE, named, Operation, ValidBody } from '#libs/http';
import { type App, tokenSettingsOf } from '#libs/streams';
import { Integer } from '#libs/validation';
import { SettingsWriter } from '../settings-writer.js';

export class TokenSettingsDto implements TokenSettings {
  @Integer(60, 86_400)
  access_token_ttl: number = DEFAULT_TOKEN_SETTINGS.access_token_ttl;

  @Integer(300, 31_536_000)
  refresh_token_ttl: number = DEFAULT_TOKEN_SETTINGS.refresh_token_ttl;

  @Integer(0, LIMITS.refreshReuseSeconds)
  refresh_reuse_seconds: number = DEFAULT_TOKEN_SETTINGS.refresh_reuse_seconds;
}

const TokenSettingsAnswer = named('TokenSettingsAnswer', {
  access_token_ttl: z.int(),
  refresh_token_ttl: z.int(),
  refresh_reuse_seconds: z.int(),
});
type TokenSettingsAnswer = z.infer<typeof TokenSettingsAnswer>;

@Controller(`${MANAGEMENT_BASE}/config/tokens`)
export class TokenSettingsController {
  constructor(private readonly writer: SettingsWriter) {}

  @Get()
  @Operation({
    id: 'getTokenSettings',
    summary: 'Read token lifetimes',
    answer: TokenSettingsAnswer,
    role: 'read',
  })
  get(@CurrentApp() app: App): TokenSettingsAnswer {
    return tokenSettingsOf(app);
  }

  @Put()
  @Operation({
    id: 'setTokenSettings',
    summary: 'Set token lifetimes',
    answer: TokenSettingsAnswer,
  })
  async replace(
    @CurrentApp() app: App,
    @ValidBody(TokenSettingsDto) settings: TokenSettingsDto,
  ): Promise<TokenSettingsAnswer> {
    await this.writer.set(app, 'tokens', settings);
    return settings;
  }
}
