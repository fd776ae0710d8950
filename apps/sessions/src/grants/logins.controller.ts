import { Controller, Post } from '@nestjs/common';
import { IsString } from 'class-validator';
import { z } from 'zod';
import { LIMITS } from '#libs/contracts';
import { EventStore, fenceWrites } from '#libs/event-store';
import { CurrentApp, MANAGEMENT_BASE, named, Operation, unixTime, ValidBody } from '#libs/http';
import { Vault } from '#libs/personal-data';
import { type App, authTimeOf, redemptionStream } from '#libs/streams';
import { SpentTokens } from '#libs/tokens';
import { Integer } from '#libs/validation';
import { requireFreshPasskeyLogin } from '../domain/redemption.js';
import { CustomerTokens } from './customer-tokens.js';

class RedeemLoginDto {
  @IsString()
  access_token!: string;

  @Integer(1, LIMITS.redeemLoginSeconds)
  max_age: number = 60;
}

const RedeemedLogin = named('RedeemedLogin', {
  user_id: z.string(),
  external_id: z.string().nullable(),
  session_id: z.string(),
  credential_id: z.string(),
  auth_time: unixTime,
});
type RedeemedLogin = z.infer<typeof RedeemedLogin>;

@Controller(`${MANAGEMENT_BASE}/logins`)
export class LoginsController {
  constructor(
    private readonly store: EventStore,
    private readonly customers: CustomerTokens,
    private readonly spentTokens: SpentTokens,
    private readonly vault: Vault,
  ) {}

  /** Lets a backend start one session of its own for one passkey sign-in. */
  @Post('redeem')
  @Operation({
    id: 'redeemLogin',
    summary: 'Prove, once, that a passkey has just signed a session in',
    answer: RedeemedLogin,
    errors: ['insufficient_scope', 'token_reused'],
    backend: true,
  })
  async redeem(
    @CurrentApp() app: App,
    @ValidBody(RedeemLoginDto) { access_token, max_age }: RedeemLoginDto,
  ): Promise<RedeemedLogin> {
    const claims = await this.customers.requireValid(app, access_token);
    const key = { appId: app.id, id: claims.sid };
    return this.store.retryOnConflict(redemptionStream, key, async () => {
      const [live, cipher] = await Promise.all([
        this.customers.openSession(app, claims),
        this.vault.find(app.id, claims.sub),
      ]);
      const passkey = requireFreshPasskeyLogin(live, max_age, Date.now());
      const auth_time = authTimeOf(live.session);
      // The session is what is spent, since each refresh gives it another token.
      const once = { jti: claims.sid, exp: auth_time + LIMITS.redeemLoginSeconds };
      await this.spentTokens.spend(once, fenceWrites(live.fence));
      return {
        user_id: claims.sub,
        external_id: cipher?.open(live.user.personal).external_id ?? null,
        session_id: claims.sid,
        credential_id: passkey.id,
        auth_time,
      };
    });
  }
}
