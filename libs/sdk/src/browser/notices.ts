import type { Schemas } from '../shared/contract.js';
import { isOutage, KeyloomError } from '../shared/keyloom-error.js';
import { publicCall } from './failures.js';
import type { Frontend } from './frontend.js';

/** What a dispute did to the passkeys, as they were a moment before it. */
export interface Dispute {
  removedPasskeys: number;
  /** Using any of them ends the lockdown. */
  keptPasskeys: number;
}

/** The "not me" links of notices. They need no session. */
export class Notices {
  /** @internal */
  constructor(private readonly frontend: Frontend) {}

  /** Says what a link is about, and whether it still works. It changes nothing. */
  inspect(token: string): Promise<Schemas['InspectedNotice']> {
    return publicCall(() => this.frontend.call('inspectNotice', { body: { token } }));
  }

  /**
   * Locks the account down. Call it only from a click, because mail scanners open links. It throws
   * `outcome_unknown` if the answer was lost and Keyloom cannot confirm the lockdown.
   */
  dispute(token: string): Promise<Dispute> {
    return publicCall(async () => {
      // The page may have been open for hours, and the thief may have added more passkeys since.
      const { removes_passkeys = 0, keeps_passkeys = 0 } = await this.inspect(token);
      await this.frontend
        .call('disputeNotice', { body: { token } })
        .catch((error: unknown) => this.confirmAfter(error, token));
      return { removedPasskeys: removes_passkeys, keptPasskeys: keeps_passkeys };
    });
  }

  private async confirmAfter(cause: unknown, token: string): Promise<void> {
    if (!isOutage(cause)) throw cause;
    const link = await this.inspect(token).catch(() => undefined);
    if (link?.status === 'used') return;
    throw new KeyloomError('outcome_unknown', 'The dispute got no answer.', { cause });
  }
}
