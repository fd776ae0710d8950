import { Controller, Get, Put } from '@nestjs/common';
import { IsBoolean, IsIn, IsOptional } from 'class-validator';
import { z } from 'zod';
import { PROTECTION_LEVELS, type ProtectionSettings } from '#libs/contracts';
import { CurrentApp, MANAGEMENT_BASE, Operation, ValidBody } from '#libs/http';
import type { App } from '#libs/streams';
import { protectionWarnings } from '../../domain/protection-warnings.js';
import { settingsAnswer } from '../settings-answer.js';
import { SettingsWriter } from '../settings-writer.js';

export class ProtectionSettingsDto implements ProtectionSettings {
  @IsIn(PROTECTION_LEVELS)
  level!: ProtectionSettings['level'];

  @IsOptional()
  @IsBoolean()
  guard_stranded_passkeys?: boolean;
}

const COMPATIBLE: ProtectionSettings = { level: 'compatible' };

const ProtectionAnswer = settingsAnswer<ProtectionSettings>(
  'ProtectionSettingsAnswer',
  ProtectionSettingsDto,
);
type ProtectionAnswer = z.infer<typeof ProtectionAnswer>;

@Controller(`${MANAGEMENT_BASE}/config/protection`)
export class ProtectionController {
  constructor(private readonly writer: SettingsWriter) {}

  @Get()
  @Operation({
    id: 'getProtectionSettings',
    summary: 'Read the protection settings',
    answer: ProtectionAnswer,
    role: 'read',
  })
  get(@CurrentApp() app: App): ProtectionAnswer {
    return { config: app.settings.protection ?? COMPATIBLE };
  }

  @Put()
  @Operation({
    id: 'setProtectionSettings',
    summary: 'Replace the protection settings',
    answer: ProtectionAnswer,
  })
  async replace(
    @CurrentApp() app: App,
    @ValidBody(ProtectionSettingsDto) protection: ProtectionSettingsDto,
  ): Promise<ProtectionAnswer> {
    // An app that has only ever had the defaults stores nothing, which keeps its refreshes cheap.
    const isDefault = protection.level === 'compatible' && !protection.guard_stranded_passkeys;
    if (app.settings.protection || !isDefault) {
      await this.writer.set(app, 'protection', protection);
    }
    return { config: protection, warnings: protectionWarnings({ ...app.settings, protection }) };
  }
}
