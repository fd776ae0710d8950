import { Module } from '@nestjs/common';
import { DeliveryModule } from '#libs/delivery';
import type { ServiceDefinition } from '#libs/service-host';
import { noticesSchema } from './migrations/notices.schema.js';
import { NoticeQueue } from './queue/notice-queue.js';
import { NoticeSettings } from './queue/notice-settings.js';
import { QueueingConsumer } from './queue/queueing.consumer.js';
import { NoticeIssuer } from './sending/notice-issuer.js';
import { NoticeSender } from './sending/notice-sender.js';
import { NoticeWorker } from './sending/notice-worker.js';
import { OutcomeRecorder } from './sending/outcome-recorder.js';

@Module({
  imports: [DeliveryModule],
  controllers: [QueueingConsumer],
  providers: [
    NoticeQueue,
    NoticeSettings,
    NoticeWorker,
    NoticeSender,
    NoticeIssuer,
    OutcomeRecorder,
  ],
})
export class NoticesModule {}

export const noticesService: ServiceDefinition = {
  name: 'notices',
  module: NoticesModule,
  schema: noticesSchema,
  consumesEvents: { atOnce: 20, intervalMs: 200 },
};
