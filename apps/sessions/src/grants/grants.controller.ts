import { Body, Controller, HttpCode, Post } from '@nestjs/common';
import { Allow, IsString } from 'class-validator';
import {
  ApiError,
  PASSKEY_WRITE_SCOPE,
  readMetadata,
  rfc3339Now,
  type VerifiedClaims,
} from '#libs/contracts';
import { EventStore } from '#libs/event-store';
import { CurrentApp, loadLiveSession, MANAGEMENT_BASE, ValidBody } from '#libs/http';
import { hashJson, TokenReused, Tokens } from '#libs/keys';
import type { App, StreamType } from '#libs/streams';
import { Text } from '#libs/validation';

interface GrantRedeemed {
  type: 'grant.redeemed';
  data: { user_id: string; session_id: string; scope: string; redeemed_at: string };
}

/** Whether a single-use grant has been redeemed, by grant id. */
const redemptionStream: StreamType<boolean, GrantRedeemed> = {
  name: 'redemption',
  revision: 1,
  initial: false,
  evolve: () => true,
};

class RedeemDto {
  @IsString()
  access_token!: string;

  @Text(128)
  scope!: string;

  @Allow()
  metadata?: unknown;
}

@Controller(MANAGEMENT_BASE)
export class GrantsController {
  constructor(
    private readonly store: EventStore,
    private readonly tokens: Tokens,
  ) {}

  /** Lets a backend act exactly once on an approval, and only for what was approved. */
  @Post('grants/redeem')
  @HttpCode(200)
  async redeem(
    @CurrentApp() app: App,
    @ValidBody(RedeemDto) body: RedeemDto,
    // As sent: a null, which is likely a caller's bug, must not skip the comparison.
    @Body('metadata') metadata: unknown,
  ): Promise<object> {
    const checked = await this.tokens.check('access', app.id, body.access_token);
    if (checked.status !== 'valid') {
      throw new ApiError('unauthorized', `access_token is ${checked.status}.`);
    }
    const { claims } = checked;
    const grant = requireSingleUseGrant(claims, body.scope);
    if (metadata !== undefined && hashJson(readMetadata(metadata)) !== claims.metadata_hash) {
      throw new ApiError('token_mismatch', 'metadata is not what the user approved.');
    }
    await loadLiveSession(this.store, app, claims);

    const data = {
      user_id: claims.sub,
      session_id: claims.sid,
      scope: grant.scope,
      redeemed_at: rfc3339Now(),
    };
    const decide = (isRedeemed: boolean): GrantRedeemed[] => {
      if (isRedeemed) throw new TokenReused();
      return [{ type: 'grant.redeemed', data }];
    };
    await this.store.execute(redemptionStream, { appId: app.id, id: grant.id }, { decide });
    return { ...data, challenge_id: grant.challenge_id, metadata_hash: claims.metadata_hash };
  }
}

function requireSingleUseGrant(
  claims: VerifiedClaims<'access'>,
  scope: string,
): { id: string; scope: string; challenge_id: string } {
  if (!claims.scope.split(' ').includes(scope)) {
    throw new ApiError('insufficient_scope', 'access_token does not carry this scope.');
  }
  if (scope === PASSKEY_WRITE_SCOPE) {
    throw new ApiError('bad_request', `${scope} is spent by a registration, not redeemed.`);
  }
  const grant = claims.keyloom?.single_use;
  if (grant?.scope === scope) return grant;
  throw new ApiError('bad_request', 'Only a single-use grant can be redeemed, and this is none.');
}
