import { Injectable } from '@nestjs/common';
import { ApiError } from '#libs/contracts';
import type { LiveSession } from '#libs/http';
import { TokenReused } from '#libs/keys';
import { requirePasskeySettings } from '#libs/streams';
import {
  type ChallengeAnswer,
  type ChallengeClaims,
  Challenges,
} from '../challenges/challenges.js';
import { CeremoniesClient } from './ceremonies-client.js';

const KEY = 'verify_passkey';

@Injectable()
export class PasskeyStep {
  constructor(
    private readonly challenges: Challenges,
    private readonly ceremonies: CeremoniesClient,
  ) {}

  /** A refused assertion leaves the step open for another try. */
  async answer(
    live: LiveSession,
    claims: ChallengeClaims,
    assertion: object,
  ): Promise<ChallengeAnswer> {
    requirePasskeySettings(live.app);
    const { turn } = await this.challenges.requireAtStep(claims, KEY);
    const verdict = await this.ceremonies.verifyAssertion(claims, turn.nonce, assertion);
    if (verdict.outcome === 'verified') {
      const proof = { key: KEY, passkey_serial: verdict.passkey_serial };
      return this.challenges.complete(live, claims, proof);
    }
    if (verdict.outcome === 'reused') throw new TokenReused();
    throw new ApiError('passkey_step_unavailable', 'The passkey assertion did not verify.');
  }

  async recordLateAttempt(claims: ChallengeClaims): Promise<void> {
    if (claims.current_step === KEY) await this.ceremonies.verifyAssertion(claims, null, null);
  }
}
