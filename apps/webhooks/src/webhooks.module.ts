import { Module } from '@nestjs/common';
import { OutboundModule } from '#libs/outbound';
import type { ServiceDefinition } from '#libs/service-host';
import { DeliveriesController } from './deliveries/deliveries.controller.js';
import { DeliveryLog } from './deliveries/delivery-log.js';
import { DeliveryQueue } from './deliveries/delivery-queue.js';
import { DeliveryWorker } from './deliveries/delivery-worker.js';
import { QueueingConsumer } from './deliveries/queueing.consumer.js';
import { WebhookSender } from './deliveries/webhook-sender.js';
import { webhooksSchema } from './migrations/webhooks.schema.js';
import { SubscriptionsController } from './subscriptions/subscriptions.controller.js';
import { Subscriptions } from './subscriptions/subscriptions.js';

@Module({
  imports: [OutboundModule],
  controllers: [DeliveriesController, QueueingConsumer, SubscriptionsController],
  providers: [DeliveryQueue, DeliveryLog, DeliveryWorker, WebhookSender, Subscriptions],
})
export class WebhooksModule {}

export const webhooksService: ServiceDefinition = {
  name: 'webhooks',
  module: WebhooksModule,
  schema: webhooksSchema,
  consumesEvents: { atOnce: 100, intervalMs: 50 },
};
