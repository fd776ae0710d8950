import { Controller, Delete, Get, Post, Put } from '@nestjs/common';
import { z } from 'zod';
import { type ClaimsSettings, invalidFields, type JsonObject, LIMITS } from '#libs/contracts';
import { CurrentApp, MANAGEMENT_BASE, Operation, ValidBody } from '#libs/http';
import type { App } from '#libs/streams';
import { FreeObject } from '#libs/validation';
import type { WriteMode } from '../../domain/app.js';
import { problemsWithMapping } from '../../domain/claims-mapping.js';
import { settingsAnswer } from '../settings-answer.js';
import { SettingsWriter } from '../settings-writer.js';

export class ClaimsSettingsDto implements ClaimsSettings {
  @FreeObject(LIMITS.mappingBytes)
  mapping!: JsonObject;
}

const ClaimsAnswer = settingsAnswer<ClaimsSettings>('ClaimsSettingsAnswer', ClaimsSettingsDto);
type ClaimsAnswer = z.infer<typeof ClaimsAnswer>;

@Controller(`${MANAGEMENT_BASE}/config/claims`)
export class ClaimsSettingsController {
  constructor(private readonly writer: SettingsWriter) {}

  @Get()
  @Operation({
    id: 'getClaimsSettings',
    summary: 'Read the claims settings',
    answer: ClaimsAnswer,
    role: 'read',
  })
  get(@CurrentApp() app: App): ClaimsAnswer {
    return { config: app.settings.claims ?? null };
  }

  @Post()
  @Operation({
    id: 'createClaimsSettings',
    summary: 'Create the claims settings',
    status: 201,
    answer: ClaimsAnswer,
    errors: ['conflict'],
  })
  create(
    @CurrentApp() app: App,
    @ValidBody(ClaimsSettingsDto) dto: ClaimsSettingsDto,
  ): Promise<ClaimsAnswer> {
    return this.write(app, dto, 'create');
  }

  @Put()
  @Operation({
    id: 'setClaimsSettings',
    summary: 'Replace the claims settings',
    answer: ClaimsAnswer,
  })
  replace(
    @CurrentApp() app: App,
    @ValidBody(ClaimsSettingsDto) dto: ClaimsSettingsDto,
  ): Promise<ClaimsAnswer> {
    return this.write(app, dto, 'replace');
  }

  @Delete()
  @Operation({
    id: 'deleteClaimsSettings',
    summary: 'Remove the claims settings',
    answer: ClaimsAnswer,
  })
  remove(@CurrentApp() app: App): Promise<ClaimsAnswer> {
    return this.writer.remove(app, 'claims');
  }

  private write(app: App, settings: ClaimsSettingsDto, mode: WriteMode): Promise<ClaimsAnswer> {
    const problems = problemsWithMapping(settings.mapping);
    if (problems.length > 0) throw invalidFields(problems);
    return this.writer.set(app, 'claims', settings, mode);
  }
}
