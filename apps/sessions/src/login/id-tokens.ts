import { Injectable } from '@nestjs/common';
import { errors, type JWTVerifyResult } from 'jose';
import {
  ApiError,
  audiencesOf,
  type IdentityProvider,
  subjectClaimOf,
  Unavailable,
} from '#libs/contracts';
import { Database } from '#libs/database';
import { timeOfLastRestore } from '#libs/event-store';
import { Keyring } from '#libs/keys';
import { explainOutboundFailure, OutboundError, RemoteKeys } from '#libs/outbound';
import { clientNetwork, RateLimiter } from '#libs/rate-limits';
import { logger } from '#libs/telemetry';
import { normalizeIfValid } from '#libs/validation';
import { externalIdOf, formerIdOf, problemWithIdToken, spellingsOf } from '../domain/id-token.js';
import { addressesOf } from '../domain/id-token-addresses.js';
import type { LoginUser } from '../users/login-users.js';

/** It bounds how long a used token must be remembered, whatever `exp` the provider sets. */
const MAX_AGE_SECONDS = 86_400;

export interface VerifiedIdToken {
  user: LoginUser;
  /** What to spend so that the token works once. */
  once: { jti: string; exp: number };
}

/** Verifies the OpenID Connect ID tokens of an app's identity provider. */
@Injectable()
export class IdTokens {
  constructor(
    private readonly remoteKeys: RemoteKeys,
    private readonly limiter: RateLimiter,
    private readonly keyring: Keyring,
    private readonly database: Database,
  ) {}

  async verify(
    appId: string,
    provider: IdentityProvider,
    token: string,
    ip: string,
  ): Promise<VerifiedIdToken> {
    const { payload, protectedHeader } = await this.verifyJwt(appId, provider, token, ip);
    const problem = problemWithIdToken(protectedHeader.typ, payload, audiencesOf(provider));
    if (problem) throw refuse(appId, problem);
    const claim = subjectClaimOf(provider);
    const external_id = externalIdOf(payload, claim);
    if (!external_id) throw refuse(appId, `its ${claim} is missing or cannot be an external id`);

    const { iat = 0, exp = 0 } = payload;
    // A restored database has forgotten which tokens were used after its backup.
    const restoredAt = await timeOfLastRestore(this.database);
    if (restoredAt && iat * 1000 < restoredAt.getTime()) {
      throw refuse(appId, 'it was issued before the database was restored');
    }
    // A number that the provider keeps in a local format must not keep its owner from signing in.
    const addresses = addressesOf(payload, provider).flatMap((address) => {
      const normal = normalizeIfValid(address);
      return normal ? { ...address, ...normal } : [];
    });
    // Without the signature, because anyone can turn one ECDSA signature into another.
    const signedPart = token.slice(0, token.lastIndexOf('.'));
    return {
      user: { external_id, former_id: formerIdOf(payload, claim), addresses },
      once: {
        jti: this.keyring.nameFor('id token', appId, signedPart),
        exp: Math.min(exp, iat + MAX_AGE_SECONDS),
      },
    };
  }

  private async verifyJwt(
    appId: string,
    { issuer, audience, jwks_url }: IdentityProvider,
    token: string,
    ip: string,
  ): Promise<JWTVerifyResult> {
    try {
      return await this.remoteKeys.verify(token, {
        appId,
        source: jwks_url ? { jwks_url } : { issuer },
        expected: {
          issuer: spellingsOf(issuer),
          audience,
          requiredClaims: ['exp'],
          maxTokenAge: MAX_AGE_SECONDS,
        },
        // After a restart, everyone at one address waits for the same first fetch.
        beforeFetch: (isFirst) =>
          isFirst
            ? undefined
            : this.limiter.require('key_fetches_per_client', appId, clientNetwork(ip)),
      });
    } catch (error) {
      if (error instanceof ApiError || error instanceof Unavailable) throw error;
      if (error instanceof OutboundError) {
        throw explainOutboundFailure(appId, 'identity provider', error);
      }
      const isAboutClaim =
        error instanceof errors.JWTClaimValidationFailed || error instanceof errors.JWTExpired;
      throw refuse(appId, isAboutClaim ? `its ${error.claim} is wrong` : 'it does not verify');
    }
  }
}

/** The operator learns the cause, and the caller does not. */
function refuse(appId: string, problem: string): ApiError {
  logger.info({ app_id: appId }, `an ID token was refused: ${problem}`);
  return new ApiError('unauthorized', 'This is not a valid ID token for this app.');
}
