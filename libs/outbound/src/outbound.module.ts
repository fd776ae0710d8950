import { Module } from '@nestjs/common';
import { OutboundClient } from './outbound-client.js';
import { SignedPoster } from './signed-poster.js';

@Module({ providers: [OutboundClient, SignedPoster], exports: [OutboundClient, SignedPoster] })
export class OutboundModule {}
