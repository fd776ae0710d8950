import { Module } from '@nestjs/common';
import { HookUrls } from './hook-urls.js';
import { OutboundClient } from './outbound-client.js';
import { SignedPoster } from './signed-poster.js';

@Module({
  providers: [OutboundClient, SignedPoster, HookUrls],
  exports: [OutboundClient, SignedPoster, HookUrls],
})
export class OutboundModule {}
