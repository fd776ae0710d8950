import type { KeyObject } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { compactVerify, errors } from 'jose';
import {
  ApiError,
  newId,
  type TokenClaims,
  type TokenKind,
  unixNow,
  type VerifiedClaims,
} from '#libs/contracts';
import { AppKeys, type KeyPurpose } from './app-keys.js';
import { signEs256, signHs256, verifyHs256 } from './compact-jws.js';
import { Keyring } from './keyring.js';

export interface IssuedToken {
  token: string;
  expiresAt: number;
}

export type CheckedToken<Kind extends TokenKind> =
  { status: 'valid' | 'expired'; claims: VerifiedClaims<Kind> } | { status: 'invalid' };

/** Customers verify these two, so the app's public keys sign them. The rest stay inside Keyloom. */
function isPublic(kind: TokenKind): kind is TokenKind & KeyPurpose {
  return kind === 'access' || kind === 'challenge';
}

/** Signs and checks JWTs. Each kind has its own key, so that none can pass for another. */
@Injectable()
export class Tokens {
  constructor(
    private readonly keyring: Keyring,
    private readonly appKeys: AppKeys,
  ) {}

  async sign<Kind extends TokenKind>(
    kind: Kind,
    appId: string,
    claims: TokenClaims[Kind] & { exp: number; jti?: string; iat?: number },
  ): Promise<IssuedToken> {
    const all = { jti: newId('tok'), iat: unixNow(), ...claims, aud: appId };
    if (!isPublic(kind))
      return { token: signHs256(all, this.secretKey(kind)), expiresAt: claims.exp };
    const { id, privateKey } = await this.appKeys.signing(appId, kind);
    return { token: signEs256(all, id, privateKey), expiresAt: claims.exp };
  }

  async check<Kind extends TokenKind>(
    kind: Kind,
    appId: string,
    token: string,
  ): Promise<CheckedToken<Kind>> {
    const payload = isPublic(kind)
      ? await this.verifyEs256(kind, appId, token)
      : verifyHs256(token, this.secretKey(kind));
    const claims = payload && (JSON.parse(payload.toString()) as VerifiedClaims<Kind>);
    if (claims?.aud !== appId) return { status: 'invalid' };
    return { status: claims.exp > unixNow() ? 'valid' : 'expired', claims };
  }

  /** For the tokens that the API calls challenge tokens, which have error codes of their own. */
  async requireChallenge<Kind extends 'login' | 'challenge'>(
    kind: Kind,
    appId: string,
    token: string,
  ): Promise<VerifiedClaims<Kind>> {
    const checked = await this.check(kind, appId, token);
    if (checked.status === 'valid') return checked.claims;
    throw challengeTokenError(checked.status);
  }

  private async verifyEs256(
    purpose: KeyPurpose,
    appId: string,
    token: string,
  ): Promise<Buffer | undefined> {
    const keyFor = async ({ kid }: { kid?: unknown }): Promise<KeyObject> => {
      const key = await this.appKeys.find(appId, purpose, kid);
      if (!key) throw new errors.JWKSNoMatchingKey();
      return key.publicKey;
    };
    try {
      return Buffer.from((await compactVerify(token, keyFor, { algorithms: ['ES256'] })).payload);
    } catch (error) {
      if (error instanceof errors.JOSEError) return undefined;
      throw error;
    }
  }

  private secretKey(kind: TokenKind): KeyObject {
    return this.keyring.keyFor(`token ${kind}`);
  }
}

export function challengeTokenError(status: 'expired' | 'invalid'): ApiError {
  return status === 'expired'
    ? new ApiError('expired_challenge_token', 'The challenge token has expired.')
    : new ApiError('invalid_challenge_token', 'The challenge token is not valid here.');
}
