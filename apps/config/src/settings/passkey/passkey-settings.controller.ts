import { Controller, Delete, Get, Put } from '@nestjs/common';
import { z } from 'zod';
import type { PasskeySettings } from '#libs/contracts';
import { EventStore } from '#libs/event-store';
import { CurrentApp, MANAGEMENT_BASE, Operation, ValidBody } from '#libs/http';
import { Settings } from '#libs/settings';
import type { App } from '#libs/streams';
import { settingsAnswer } from '../settings-answer.js';
import { SettingsWriter } from '../settings-writer.js';
import { preparePasskeySettings } from './passkey-section.js';
import { PasskeySettingsDto } from './passkey-settings.dto.js';
import { warningsAbout } from './warnings.js';

const PasskeyAnswer = settingsAnswer<PasskeySettings>('PasskeySettingsAnswer', PasskeySettingsDto);
type PasskeyAnswer = z.infer<typeof PasskeyAnswer>;

@Controller(`${MANAGEMENT_BASE}/config/passkey`)
export class PasskeySettingsController {
  constructor(
    private readonly writer: SettingsWriter,
    private readonly store: EventStore,
    private readonly process: Settings,
  ) {}

  @Get()
  @Operation({
    id: 'getPasskeySettings',
    summary: 'Read the passkey settings',
    answer: PasskeyAnswer,
    role: 'read',
  })
  get(@CurrentApp() app: App): PasskeyAnswer {
    const stored = app.settings.passkey;
    // Settings that an earlier release stored lack the newer fields, which then have their defaults.
    return { config: stored ? Object.assign(new PasskeySettingsDto(), stored) : null };
  }

  @Put()
  @Operation({
    id: 'setPasskeySettings',
    summary: 'Replace the passkey settings',
    answer: PasskeyAnswer,
  })
  async replace(
    @CurrentApp() app: App,
    @ValidBody(PasskeySettingsDto) dto: PasskeySettingsDto,
  ): Promise<PasskeyAnswer> {
    const settings = preparePasskeySettings(dto);
    const warnings = await warningsAbout(settings, app, this.store, this.process.env);
    return { ...(await this.writer.set(app, 'passkey', settings)), warnings };
  }

  @Delete()
  @Operation({
    id: 'deletePasskeySettings',
    summary: 'Remove the passkey settings',
    answer: PasskeyAnswer,
  })
  remove(@CurrentApp() app: App): Promise<PasskeyAnswer> {
    return this.writer.remove(app, 'passkey');
  }
}
