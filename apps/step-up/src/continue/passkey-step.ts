import { Injectable } from '@nestjs/common';
import { ApiError, type JsonObject } from '#libs/contracts';
import { passkeyChallenge } from '#libs/domain';
import { type LiveSession, requirePasskeySettings } from '#libs/streams';
import { logger, messageOf } from '#libs/telemetry';
import { ChallengeAnswer } from '../challenges/challenge.dto.js';
import { Challenges, type StepUpClaims } from '../challenges/challenges.js';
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
    claims: StepUpClaims,
    assertion: JsonObject,
  ): Promise<ChallengeAnswer> {
    requirePasskeySettings(live.app);
    const { turn } = await this.challenges.requireAtStep(claims, [KEY]);
    const challenge = passkeyChallenge(turn.nonce, claims.scope_requested, claims.metadata);
    const verdict = await this.ceremonies.verifyAssertion(
      claims,
      challenge,
      assertion,
      turn.log_position,
    );
    if (verdict.outcome === 'verified') {
      const { passkey_serial, premise, evidence } = verdict;
      return this.challenges.complete(live, claims, {
        key: KEY,
        passkey_serial,
        evidence,
        premises: [{ ...premise, nonce: turn.nonce }],
      });
    }
    throw new ApiError('passkey_step_unavailable', 'The passkey assertion did not verify.');
  }

  /** Best effort: the caller is told of the expiry whatever happens here. */
  async recordLateAttempt(claims: StepUpClaims): Promise<void> {
    try {
      await this.challenges.requireAtStep(claims, [KEY]);
      await this.ceremonies.verifyAssertion(claims, null, null);
    } catch (error) {
      if (!(error instanceof ApiError))
        logger.warn(`a late step went unrecorded: ${messageOf(error)}`);
    }
  }
}
