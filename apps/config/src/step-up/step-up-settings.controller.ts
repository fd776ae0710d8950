import { Controller, Delete, Get, Post, Put } from '@nestjs/common';
import { invalidFields } from '#libs/contracts';
import { CurrentApp, MANAGEMENT_BASE, ValidBody } from '#libs/http';
import type { App } from '#libs/streams';
import type { WriteMode } from '../domain/app.js';
import { problemsWithStepUp } from '../domain/step-up-rules.js';
import { type SettingsAnswer, SettingsWriter } from '../settings-writer.js';
import { StepUpSettingsDto } from './step-up-settings.dto.js';

@Controller(`${MANAGEMENT_BASE}/config/stepup`)
export class StepUpSettingsController {
  constructor(private readonly writer: SettingsWriter) {}

  @Get()
  get(@CurrentApp() app: App): SettingsAnswer {
    return { config: app.settings.stepup ?? null };
  }

  @Post()
  create(
    @CurrentApp() app: App,
    @ValidBody(StepUpSettingsDto) settings: StepUpSettingsDto,
  ): Promise<SettingsAnswer> {
    return this.write(app, settings, 'create');
  }

  @Put()
  replace(
    @CurrentApp() app: App,
    @ValidBody(StepUpSettingsDto) settings: StepUpSettingsDto,
  ): Promise<SettingsAnswer> {
    return this.write(app, settings, 'replace');
  }

  @Delete()
  remove(@CurrentApp() app: App): Promise<SettingsAnswer> {
    return this.writer.remove(app, 'stepup');
  }

  private write(app: App, settings: StepUpSettingsDto, mode: WriteMode): Promise<SettingsAnswer> {
    const problems = problemsWithStepUp(settings);
    if (problems.length > 0) throw invalidFields(problems);
    return this.writer.set(app, 'stepup', settings, mode);
  }
}
