import { Controller, Delete, Get, Post, Put } from '@nestjs/common';
import { z } from 'zod';
import { CurrentApp, MANAGEMENT_BASE, Operation, ValidBody } from '#libs/http';
import type { App } from '#libs/streams';
import type { WriteMode } from '../../domain/app.js';
import { settingsAnswer } from '../settings-answer.js';
import { SettingsWriter } from '../settings-writer.js';
import { MigrationSection, migrationWarnings } from './migration-section.js';
import { MigrationSettingsDto } from './migration-settings.dto.js';

const MigrationAnswer = settingsAnswer<MigrationSettingsDto>(
  'MigrationSettingsAnswer',
  MigrationSettingsDto,
);
type MigrationAnswer = z.infer<typeof MigrationAnswer>;

@Controller(`${MANAGEMENT_BASE}/config/migration`)
export class MigrationSettingsController {
  constructor(
    private readonly writer: SettingsWriter,
    private readonly section: MigrationSection,
  ) {}

  @Get()
  @Operation({
    id: 'getMigrationSettings',
    summary: 'Read the migration settings',
    answer: MigrationAnswer,
    role: 'read',
  })
  get(@CurrentApp() app: App): MigrationAnswer {
    return { config: app.settings.migration ?? null };
  }

  @Post()
  @Operation({
    id: 'createMigrationSettings',
    summary: 'Create the migration settings',
    status: 201,
    answer: MigrationAnswer,
    errors: ['conflict'],
  })
  create(
    @CurrentApp() app: App,
    @ValidBody(MigrationSettingsDto) dto: MigrationSettingsDto,
  ): Promise<MigrationAnswer> {
    return this.write(app, dto, 'create');
  }

  @Put()
  @Operation({
    id: 'setMigrationSettings',
    summary: 'Replace the migration settings',
    answer: MigrationAnswer,
  })
  replace(
    @CurrentApp() app: App,
    @ValidBody(MigrationSettingsDto) dto: MigrationSettingsDto,
  ): Promise<MigrationAnswer> {
    return this.write(app, dto, 'replace');
  }

  @Delete()
  @Operation({
    id: 'deleteMigrationSettings',
    summary: 'Remove the migration settings',
    answer: MigrationAnswer,
  })
  remove(@CurrentApp() app: App): Promise<MigrationAnswer> {
    return this.writer.remove(app, 'migration');
  }

  private async write(
    app: App,
    dto: MigrationSettingsDto,
    mode: WriteMode,
  ): Promise<MigrationAnswer> {
    const settings = this.section.prepare(app, dto);
    await this.writer.set(app, 'migration', settings, mode);
    return { config: settings, warnings: migrationWarnings(app.settings.migration, settings) };
  }
}
