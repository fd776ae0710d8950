import { Injectable } from '@nestjs/common';
import { rfc3339Now, type VerifiedClaims } from '#libs/contracts';
import { EventStore } from '#libs/event-store';
import { type App, redemptionStream } from '#libs/streams';
import { redeem, type SingleUseGrant } from '../domain/redemption.js';
import { CustomerTokens } from './customer-tokens.js';

/** Spends single-use grants, for a backend or a gateway. */
@Injectable()
export class Redemptions {
  constructor(
    private readonly store: EventStore,
    private readonly customers: CustomerTokens,
  ) {}

  /** Returns when the grant was spent. */
  spend(app: App, claims: VerifiedClaims<'access'>, grant: SingleUseGrant): Promise<string> {
    const key = { appId: app.id, id: grant.id };
    return this.store.retryOnConflict(redemptionStream, key, async () => {
      const [live, stream] = await Promise.all([
        this.customers.openSession(app, claims),
        this.store.read(redemptionStream, key),
      ]);
      const now = rfc3339Now();
      await this.store.append(stream, redeem(stream.state, grant, live, now), {
        fence: live.fence,
      });
      return now;
    });
  }
}
