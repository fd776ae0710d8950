import { Controller, Get, Put } from '@nestjs/common';
import { DEFAULT_TOKEN_SETTINGS, type TokenSettings } from '#libs/contracts';
import { CurrentApp, MANAGEMENT_BASE, ValidBody } from '#libs/http';
import type { App } from '#libs/streams';
import { Integer } from '#libs/validation';
import { SettingsWriter } from '../settings-writer.js';

class TokenSettingsDto implements TokenSettings {
  @Integer(60, 86_400)
  access_token_ttl: number = DEFAULT_TOKEN_SETTINGS.access_token_ttl;

  @Integer(300, 31_536_000)
  refresh_token_ttl: number = DEFAULT_TOKEN_SETTINGS.refresh_token_ttl;
}

@Controller(`${MANAGEMENT_BASE}/config/tokens`)
export class TokenSettingsController {
  constructor(private readonly writer: SettingsWriter) {}

  @Get()
  get(@CurrentApp() app: App): TokenSettings {
    return app.settings.tokens ?? DEFAULT_TOKEN_SETTINGS;
  }

  @Put()
  async replace(
    @CurrentApp() app: App,
    @ValidBody(TokenSettingsDto) settings: TokenSettingsDto,
  ): Promise<TokenSettings> {
    await this.writer.set(app, 'tokens', settings);
    return settings;
  }
}
