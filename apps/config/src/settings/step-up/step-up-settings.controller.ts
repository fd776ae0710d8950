import { Controller, Delete, Get, Post, Put } from '@nestjs/common';
import { z } from 'zod';
import type { StepUpSettings } from '#libs/contracts';
import { CurrentApp, MANAGEMENT_BASE, Operation, ValidBody } from '#libs/http';
import type { App } from '#libs/streams';
import type { WriteMode } from '../../domain/app.js';
import { protectionWarnings } from '../../domain/protection-warnings.js';
import { settingsAnswer } from '../settings-answer.js';
import { SettingsWriter } from '../settings-writer.js';
import { StepUpSection } from './step-up-section.js';
import { StepUpSettingsDto } from './step-up-settings.dto.js';

const StepUpAnswer = settingsAnswer<StepUpSettings>('StepUpSettingsAnswer', StepUpSettingsDto);
type StepUpAnswer = z.infer<typeof StepUpAnswer>;

@Controller(`${MANAGEMENT_BASE}/config/stepup`)
export class StepUpSettingsController {
  constructor(
    private readonly writer: SettingsWriter,
    private readonly section: StepUpSection,
  ) {}

  @Get()
  @Operation({
    id: 'getStepUpSettings',
    summary: 'Read the step-up settings',
    answer: StepUpAnswer,
    role: 'read',
  })
  get(@CurrentApp() app: App): StepUpAnswer {
    return { config: app.settings.stepup ?? null };
  }

  @Post()
  @Operation({
    id: 'createStepUpSettings',
    summary: 'Create the step-up settings',
    status: 201,
    answer: StepUpAnswer,
    errors: ['conflict'],
  })
  create(
    @CurrentApp() app: App,
    @ValidBody(StepUpSettingsDto) settings: StepUpSettingsDto,
  ): Promise<StepUpAnswer> {
    return this.write(app, settings, 'create');
  }

  @Put()
  @Operation({
    id: 'setStepUpSettings',
    summary: 'Replace the step-up settings',
    answer: StepUpAnswer,
  })
  replace(
    @CurrentApp() app: App,
    @ValidBody(StepUpSettingsDto) settings: StepUpSettingsDto,
  ): Promise<StepUpAnswer> {
    return this.write(app, settings, 'replace');
  }

  @Delete()
  @Operation({
    id: 'deleteStepUpSettings',
    summary: 'Remove the step-up settings',
    answer: StepUpAnswer,
  })
  remove(@CurrentApp() app: App): Promise<StepUpAnswer> {
    return this.writer.remove(app, 'stepup');
  }

  private async write(app: App, dto: StepUpSettingsDto, mode: WriteMode): Promise<StepUpAnswer> {
    const settings = this.section.prepare(app, dto);
    await this.writer.set(app, 'stepup', settings, mode);
    return {
      config: settings,
      warnings: protectionWarnings({ ...app.settings, stepup: settings }),
    };
  }
}
