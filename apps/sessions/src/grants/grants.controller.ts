import { Body, Controller, Post } from '@nestjs/common';
import { Allow, IsString } from 'class-validator';
import { z } from 'zod';
import { CurrentApp, MANAGEMENT_BASE, named, Operation, rfc3339Time, ValidBody } from '#libs/http';
import type { App } from '#libs/streams';
import { Text } from '#libs/validation';
import { requireApprovedMetadata, requireSingleUseGrant } from '../domain/redemption.js';
import { CustomerTokens } from './customer-tokens.js';
import { Redemptions } from './redemptions.js';

class RedeemGrantDto {
  @IsString()
  access_token!: string;

  @Text(128)
  scope!: string;

  @Allow()
  metadata?: unknown;
}

const Redemption = named('Redemption', {
  user_id: z.string(),
  session_id: z.string(),
  scope: z.string(),
  challenge_id: z.string(),
  metadata_hash: z.string().optional(),
  redeemed_at: rfc3339Time,
});
type Redemption = z.infer<typeof Redemption>;

@Controller(MANAGEMENT_BASE)
export class GrantsController {
  constructor(
    private readonly customers: CustomerTokens,
    private readonly redemptions: Redemptions,
  ) {}

  /** Lets a backend act exactly once on an approval, and only for what was approved. */
  @Post('grants/redeem')
  @Operation({
    id: 'redeemGrant',
    summary: 'Spend a single-use grant',
    answer: Redemption,
    errors: ['insufficient_scope', 'invalid_metadata', 'token_mismatch', 'token_reused'],
    backend: true,
  })
  async redeem(
    @CurrentApp() app: App,
    @ValidBody(RedeemGrantDto) body: RedeemGrantDto,
    // As sent: a null, which is likely a caller's bug, must not skip the comparison.
    @Body('metadata') metadata: unknown,
  ): Promise<Redemption> {
    const claims = await this.customers.requireValid(app, body.access_token);
    const grant = requireSingleUseGrant(claims, body.scope);
    requireApprovedMetadata(app, claims, metadata);
    const redeemed_at = await this.redemptions.spend(app, claims, grant);
    return {
      user_id: claims.sub,
      session_id: claims.sid,
      scope: grant.scope,
      redeemed_at,
      challenge_id: grant.challenge_id,
      metadata_hash: claims.metadata_hash,
    };
  }
}
