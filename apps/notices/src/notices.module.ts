import { Module } from '@nestjs/common';
import { OutboundModule } from '#libs/outbound';
import type { ServiceDefinition } from '#libs/service-host';

@Module({ imports: [OutboundModule] })
export class NoticesModule {}

export const noticesService: ServiceDefinition = { name: 'notices', module: NoticesModule };
