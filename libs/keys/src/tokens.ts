import { type KeyObject, webcrypto } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { compactVerify, errors, SignJWT } from 'jose';
import {
  ApiError,
  newId,
  type TokenClaims,
  type TokenKind,
  unixNow,
  type VerifiedClaims,
} from '#libs/contracts';
import { AppKeys, type KeyPurpose } from './app-keys.js';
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
  private readonly secretKeys = new Map<TokenKind, Promise<webcrypto.CryptoKey>>();

  constructor(
    private readonly keyring: Keyring,
    private readonly appKeys: AppKeys,
  ) {}

  async sign<Kind extends TokenKind>(
    kind: Kind,
    appId: string,
    claims: TokenClaims[Kind] & { exp: number; jti?: string; iat?: number },
  ): Promise<IssuedToken> {
    const jwt = new SignJWT({ jti: newId('tok'), iat: unixNow(), ...claims, aud: appId });
    if (isPublic(kind)) {
      const { id, privateKey } = await this.appKeys.signing(appId, kind);
      jwt.setProtectedHeader({ alg: 'ES256', typ: 'JWT', kid: id });
      return { token: await jwt.sign(privateKey), expiresAt: claims.exp };
    }
    jwt.setProtectedHeader({ alg: 'HS256', typ: 'JWT' });
    return { token: await jwt.sign(await this.secretKey(kind)), expiresAt: claims.exp };
  }

  async check<Kind extends TokenKind>(
    kind: Kind,
    appId: string,
    token: string,
  ): Promise<CheckedToken<Kind>> {
    try {
      const { payload } = isPublic(kind)
        ? await compactVerify(token, ({ kid }) => this.publicKey(appId, kind, kid), {
            algorithms: ['ES256'],
          })
        : await compactVerify(token, await this.secretKey(kind), { algorithms: ['HS256'] });
      const claims = JSON.parse(Buffer.from(payload).toString()) as VerifiedClaims<Kind>;
      if (claims.aud !== appId) return { status: 'invalid' };
      return { status: claims.exp > unixNow() ? 'valid' : 'expired', claims };
    } catch (error) {
      if (error instanceof errors.JOSEError) return { status: 'invalid' };
      throw error;
    }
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

  private async publicKey(appId: string, purpose: KeyPurpose, id: unknown): Promise<KeyObject> {
    const key = await this.appKeys.find(appId, purpose, id);
    if (!key) throw new errors.JWKSNoMatchingKey();
    return key.publicKey;
  }

  private secretKey(kind: TokenKind): Promise<webcrypto.CryptoKey> {
    let key = this.secretKeys.get(kind);
    if (!key) {
      const bytes = new Uint8Array(this.keyring.keyFor(`token ${kind}`));
      const hmac = { name: 'HMAC', hash: 'SHA-256' };
      key = webcrypto.subtle.importKey('raw', bytes, hmac, false, ['sign', 'verify']);
      this.secretKeys.set(kind, key);
    }
    return key;
  }
}

export function challengeTokenError(status: 'expired' | 'invalid'): ApiError {
  return status === 'expired'
    ? new ApiError('expired_challenge_token', 'The challenge token has expired.')
    : new ApiError('invalid_challenge_token', 'The challenge token is not valid here.');
}
