import { Controller, Get, Put } from '@nestjs/common';
import { z } from 'zod';
import { withoutSecrets } from '#libs/contracts';
import { CurrentApp, MANAGEMENT_BASE, Operation, ValidBody } from '#libs/http';
import type { App } from '#libs/streams';
import { settingsAnswer } from '../settings-answer.js';
import { SettingsWriter } from '../settings-writer.js';
import { DeliverySection } from './delivery-section.js';
import { DeliverySettingsDto } from './delivery-settings.dto.js';

const DeliveryAnswer = settingsAnswer<DeliverySettingsDto>(
  'DeliverySettingsAnswer',
  DeliverySettingsDto,
);
type DeliveryAnswer = z.infer<typeof DeliveryAnswer>;

@Controller(`${MANAGEMENT_BASE}/config/delivery`)
export class DeliverySettingsController {
  constructor(
    private readonly writer: SettingsWriter,
    private readonly section: DeliverySection,
  ) {}

  @Get()
  @Operation({
    id: 'getDeliverySettings',
    summary: 'Read the code delivery settings',
    answer: DeliveryAnswer,
    role: 'read',
  })
  get(@CurrentApp() { settings }: App): DeliveryAnswer {
    return { config: settings.delivery ? withoutSecrets(settings.delivery) : null };
  }

  @Put()
  @Operation({
    id: 'setDeliverySettings',
    summary: 'Replace the code delivery settings',
    answer: DeliveryAnswer,
  })
  async replace(
    @CurrentApp() app: App,
    @ValidBody(DeliverySettingsDto) dto: DeliverySettingsDto,
  ): Promise<DeliveryAnswer> {
    const settings = this.section.prepare(app, dto);
    return {
      ...(await this.writer.set(app, 'delivery', settings)),
      config: withoutSecrets(settings),
    };
  }
}
