import { Controller, Delete, Get, Post, Put } from '@nestjs/common';
import type { MigrationSettings } from '#libs/contracts';
import { CurrentApp, MANAGEMENT_BASE, ValidBody } from '#libs/http';
import { OutboundClient } from '#libs/outbound';
import type { App } from '#libs/streams';
import { Scopes, Url } from '#libs/validation';
import type { WriteMode } from '../domain/app.js';
import { type SettingsAnswer, SettingsWriter } from '../settings-writer.js';

class MigrationDto implements MigrationSettings {
  @Url()
  session_validation_url!: string;

  @Scopes()
  granted_scopes: string[] = [];
}

@Controller(`${MANAGEMENT_BASE}/config/migration`)
export class MigrationSettingsController {
  constructor(
    private readonly writer: SettingsWriter,
    private readonly outbound: OutboundClient,
  ) {}

  @Get()
  get(@CurrentApp() app: App): SettingsAnswer {
    return { config: app.settings.migration ?? null };
  }

  @Post()
  create(
    @CurrentApp() app: App,
    @ValidBody(MigrationDto) dto: MigrationDto,
  ): Promise<SettingsAnswer> {
    return this.write(app, dto, 'create');
  }

  @Put()
  replace(
    @CurrentApp() app: App,
    @ValidBody(MigrationDto) dto: MigrationDto,
  ): Promise<SettingsAnswer> {
    return this.write(app, dto, 'replace');
  }

  @Delete()
  remove(@CurrentApp() app: App): Promise<SettingsAnswer> {
    return this.writer.remove(app, 'migration');
  }

  private write(app: App, settings: MigrationDto, mode: WriteMode): Promise<SettingsAnswer> {
    this.outbound.requireAllowed('session_validation_url', settings.session_validation_url);
    return this.writer.set(app, 'migration', settings, mode);
  }
}
