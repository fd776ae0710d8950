import { Module } from '@nestjs/common';
import { OutboundModule } from '#libs/outbound';
import { Delivery } from './delivery.js';
import { Mailer } from './mailer.js';
import { Twilio } from './twilio.js';

@Module({ imports: [OutboundModule], providers: [Delivery, Mailer, Twilio], exports: [Delivery] })
export class DeliveryModule {}
