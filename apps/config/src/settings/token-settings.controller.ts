import { Controller, Get, Put } from '@nestjs/common';
import { z } from 'zod';
import { TokenSettingsDto } from '#libs/app-settings';
import { CurrentApp, MANAGEMENT_BASE, named, Operation, ValidBody } from '#libs/http';
import { type App, tokenSettingsOf } from '#libs/streams';
import { SettingsWriter } from './settings-writer.js';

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
