import { Injectable } from '@nestjs/common';
import { errors, type JWTPayload } from 'jose';
import { ApiError, BUILT_IN_STEPS, LIMITS, Unavailable, unixNow } from '#libs/contracts';
import { customStepPremise } from '#libs/domain';
import { Keyring } from '#libs/keys';
import { explainOutboundFailure, OutboundError, RemoteKeys } from '#libs/outbound';
import { RateLimiter } from '#libs/rate-limits';
import type { LiveSession } from '#libs/streams';
import { spending } from '#libs/tokens';
import { ChallengeAnswer } from '../challenges/challenge.dto.js';
import { Challenges, type StepUpClaims } from '../challenges/challenges.js';

const LONGEST_CHALLENGE_SECONDS = LIMITS.steps * LIMITS.durationSeconds;

function invalid(cause: string): ApiError {
  return new ApiError('invalid_verification_token', `The verification token ${cause}.`);
}

/** A step that the app's own server vouches for, with a JWT. */
@Injectable()
export class CustomStep {
  constructor(
    private readonly challenges: Challenges,
    private readonly remoteKeys: RemoteKeys,
    private readonly limiter: RateLimiter,
    private readonly keyring: Keyring,
  ) {}

  async answer(live: LiveSession, claims: StepUpClaims, token: string): Promise<ChallengeAnswer> {
    const { sub, challenge_id, key, status, jti, exp = 0 } = await this.verify(live, token);
    if (typeof key !== 'string' || typeof jti !== 'string') throw invalid('needs key and jti');
    if (BUILT_IN_STEPS.includes(key)) throw invalid('cannot answer a built-in step');
    if (sub !== claims.sub || challenge_id !== claims.challenge_id) {
      throw new ApiError(
        'token_mismatch',
        'The verification token is for another user or challenge.',
      );
    }
    if (status !== 'completed') {
      throw new ApiError('step_not_completed', "The verification token's status is not completed.");
    }
    const spent = {
      jti: this.keyring.nameFor('verification token', live.app.id, jti),
      exp: Math.min(exp, unixNow() + LONGEST_CHALLENGE_SECONDS),
    };
    const premises = [customStepPremise(live.app, key)];
    return this.challenges.complete(live, claims, { key, premises }, [spending(spent)]);
  }

  private async verify({ app, user }: LiveSession, token: string): Promise<JWTPayload> {
    const url = app.settings.stepup?.jwks_url;
    if (!url) throw new ApiError('not_configured', 'Custom steps need jwks_url.');
    try {
      const { payload } = await this.remoteKeys.verify(token, {
        appId: app.id,
        source: { jwks_url: url },
        expected: { requiredClaims: ['exp'] },
        // Per user, so that nobody's made-up key ids cost anyone else a fetch.
        beforeFetch: () => this.limiter.require('key_fetches_per_user', app.id, user.id),
      });
      return payload;
    } catch (error) {
      if (error instanceof ApiError || error instanceof Unavailable) throw error;
      if (error instanceof OutboundError) throw explainOutboundFailure(app.id, 'jwks_url', error);
      throw invalid(
        error instanceof errors.JWTExpired ? 'has expired' : 'does not verify against jwks_url',
      );
    }
  }
}
