import { Injectable } from '@nestjs/common';
import { loadRecovery } from '#libs/access';
import { ApiError, unixNow } from '#libs/contracts';
import { codeStepOf, finishableRequest, RECOVERY_GRANT } from '#libs/domain';
import { EventStore } from '#libs/event-store';
import { Keyring } from '#libs/keys';
import type { LiveSession } from '#libs/streams';
import type { ChallengeAnswer } from '../challenges/challenge.dto.js';
import { Challenges } from '../challenges/challenges.js';

/** The last part of a recovery without the desk: a code that earns `prld:passkey:write`. */
@Injectable()
export class RecoveryStepUp {
  constructor(
    private readonly store: EventStore,
    private readonly keyring: Keyring,
    private readonly challenges: Challenges,
  ) {}

  /** Nothing unless this session may finish a recovery now. */
  async open(live: LiveSession): Promise<ChallengeAnswer | undefined> {
    const progress = await loadRecovery(this.store, this.keyring, live);
    const request = finishableRequest(progress, live.session, unixNow());
    if (!request) return undefined;
    const step = codeStepOf(request, live);
    if (!step) {
      const message =
        'No address from before the recovery can receive its code. Cancel it, and ask again.';
      throw new ApiError('conflict', message).because('no_address');
    }
    const premises = [{ kind: 'recovery_request' as const, id: request.id }];
    return this.challenges.open(live, { ...RECOVERY_GRANT, steps: [step], premises }, {});
  }
}
