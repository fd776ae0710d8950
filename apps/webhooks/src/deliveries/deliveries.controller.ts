import { Controller, Get, Param, Post } from '@nestjs/common';
import { IsIn, IsOptional } from 'class-validator';
import { recordAction } from '#libs/access';
import { ApiError, invalidFields, rfc3339Now } from '#libs/contracts';
import { EventStore } from '#libs/event-store';
import { CurrentApp, MANAGEMENT_BASE, Operation, ValidBody, ValidQuery } from '#libs/http';
import type { App } from '#libs/streams';
import { PageQuery, Time, toPage } from '#libs/validation';
import { webhookRoutes } from '../subscriptions/subscriptions.controller.js';
import { Subscriptions } from '../subscriptions/subscriptions.js';
import {
  DeliveryAnswer,
  DeliveryPage,
  type DeliveryStatus,
  ReplayCount,
  STATUSES,
} from './deliveries.dto.js';
import { DeliveryLog } from './delivery-log.js';
import { DeliveryQueue } from './delivery-queue.js';
import { DeliveryWorker } from './delivery-worker.js';
import { WebhookSender } from './webhook-sender.js';

class DeliveriesQuery extends PageQuery {
  @IsOptional()
  @IsIn(STATUSES)
  status?: DeliveryStatus;
}

class ReplayDeliveriesDto {
  @Time()
  from!: string;

  @IsOptional()
  @Time()
  to?: string;

  @IsOptional()
  @IsIn(STATUSES)
  status?: DeliveryStatus;
}

@Controller(webhookRoutes('/:webhookId').map((route) => `${MANAGEMENT_BASE}/${route}`))
export class DeliveriesController {
  constructor(
    private readonly subscriptions: Subscriptions,
    private readonly log: DeliveryLog,
    private readonly queue: DeliveryQueue,
    private readonly sender: WebhookSender,
    private readonly worker: DeliveryWorker,
    private readonly store: EventStore,
  ) {}

  @Get('deliveries')
  @Operation({
    id: 'listDeliveries',
    summary: 'List deliveries',
    answer: DeliveryPage,
    role: 'read',
  })
  async list(
    @CurrentApp() app: App,
    @Param('webhookId') webhookId: string,
    @ValidQuery(DeliveriesQuery) { cursor, limit, status }: DeliveriesQuery,
  ): Promise<DeliveryPage> {
    const { id } = await this.subscriptions.get(app.id, webhookId);
    const rows = await this.log.list(id, cursor, limit + 1, status);
    const { items, next_cursor } = toPage(rows, limit, (row) => row.id);
    return { deliveries: items, next_cursor };
  }

  @Get('deliveries/:deliveryId')
  @Operation({
    id: 'getDelivery',
    summary: 'Read a delivery',
    answer: DeliveryAnswer,
    role: 'read',
  })
  async get(
    @CurrentApp() app: App,
    @Param('webhookId') webhookId: string,
    @Param('deliveryId') deliveryId: string,
  ): Promise<DeliveryAnswer> {
    const { id } = await this.subscriptions.get(app.id, webhookId);
    return { delivery: await this.log.get(id, deliveryId) };
  }

  @Post('deliveries/:deliveryId/replay')
  @Operation({
    id: 'replayDelivery',
    summary: 'Queue a delivery again',
    status: 202,
    answer: DeliveryAnswer,
    errors: ['conflict'],
    stepUp: false,
  })
  async replayOne(
    @CurrentApp() app: App,
    @Param('webhookId') webhookId: string,
    @Param('deliveryId') deliveryId: string,
  ): Promise<DeliveryAnswer> {
    const { id } = await this.subscriptions.get(app.id, webhookId);
    const data = { webhook_id: id, delivery_id: deliveryId };
    const delivery = await this.log.replayOne(id, deliveryId, (sql) =>
      recordAction(this.store, app.id, { type: 'webhook.replayed', data }, sql),
    );
    this.worker.wake();
    return { delivery };
  }

  @Post('replay')
  @Operation({
    id: 'replayDeliveries',
    summary: 'Queue a time range again',
    status: 202,
    answer: ReplayCount,
    stepUp: false,
  })
  async replayRange(
    @CurrentApp() app: App,
    @Param('webhookId') webhookId: string,
    @ValidBody(ReplayDeliveriesDto) { from, to = rfc3339Now(), status }: ReplayDeliveriesDto,
  ): Promise<ReplayCount> {
    const { id } = await this.subscriptions.get(app.id, webhookId);
    const [start, end] = [new Date(from), new Date(to)];
    if (start > end) throw invalidFields([{ field: 'from', message: 'must not be after to' }]);
    const data = { webhook_id: id, from, to, status };
    await recordAction(this.store, app.id, { type: 'webhook.replayed', data });
    const replayed = await this.log.replayRange(id, start, end, status);
    this.worker.wake();
    return { replayed };
  }

  @Post('test')
  @Operation({
    id: 'testWebhook',
    summary: 'Send a test event',
    answer: DeliveryAnswer,
    errors: ['conflict'],
    stepUp: false,
  })
  async test(
    @CurrentApp() app: App,
    @Param('webhookId') webhookId: string,
  ): Promise<DeliveryAnswer> {
    const { id, status } = await this.subscriptions.get(app.id, webhookId);
    if (status === 'inactive')
      throw new ApiError('conflict', 'This webhook has not been activated.');
    await recordAction(this.store, app.id, { type: 'webhook.tested', data: { webhook_id: id } });
    const delivery = await this.queue.addTest(app.id, id);
    await this.sender.attempt(delivery);
    return { delivery: await this.log.get(id, delivery.id) };
  }
}
