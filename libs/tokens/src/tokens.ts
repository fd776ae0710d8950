import type { KeyObject } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { compactVerify, errors } from 'jose';
import {
  ApiError,
  newId,
  newShortTokenId,
  type TokenClaims,
  type TokenKind,
  unixNow,
  type VerifiedClaims,
} from '#libs/contracts';
import type { StreamKey } from '#libs/event-store';
import { AppKeys, type KeyPurpose, Keyring, secretsMatch } from '#libs/keys';
import { signEs256, signHs256, verifyHs256 } from './compact-jws.js';

export interface IssuedToken {
  token: string;
  expiresAt: number;
}

/** The result of checking a token. An expired one still shows its claims. */
export type CheckedToken<Kind extends TokenKind> =
  { status: 'valid' | 'expired'; claims: VerifiedClaims<Kind> } | { status: 'invalid' };

/** What a refresh token says: its session, and how often that session's token has been replaced. */
export interface RefreshToken {
  key: StreamKey;
  rotation: number;
}

/** Customers verify these two, so the app's public keys of these purposes sign them. */
const PUBLIC_KEYS: Partial<Record<TokenKind, KeyPurpose>> = {
  access: 'access',
  step_up: 'challenge',
};

/** The other kinds stay inside Keyloom. Their keys are derived from these names, which must not change. */
const SECRET_KEYS: Partial<Record<TokenKind, string>> = {
  finished_login: 'login',
  code_ticket: 'code',
  sign_in_ceremony: 'passkey_login',
  registration_ceremony: 'passkey_registration',
};

/** Signs and checks tokens. Each kind has its own key, so that none can pass for another. */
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
    const isOfSignIn = kind === 'sign_in_ceremony' || kind === 'finished_login';
    const all = {
      jti: isOfSignIn ? newShortTokenId() : newId('tok'),
      iat: unixNow(),
      ...claims,
      aud: appId,
    };
    const purpose = PUBLIC_KEYS[kind];
    if (!purpose) return { token: signHs256(all, this.secretKey(kind)), expiresAt: claims.exp };
    const { id, privateKey } = await this.appKeys.signing(appId, purpose);
    return { token: signEs256(all, id, privateKey), expiresAt: claims.exp };
  }

  async check<Kind extends TokenKind>(
    kind: Kind,
    appId: string,
    token: string,
  ): Promise<CheckedToken<Kind>> {
    if (token === '') return { status: 'invalid' };
    const purpose = PUBLIC_KEYS[kind];
    const payload = purpose
      ? await this.verifyEs256(purpose, appId, token)
      : verifyHs256(token, this.secretKey(kind));
    const claims = payload && (JSON.parse(payload.toString()) as VerifiedClaims<Kind>);
    if (claims?.aud !== appId) return { status: 'invalid' };
    return { status: claims.exp > unixNow() ? 'valid' : 'expired', claims };
  }

  /**
   * A refresh token is `<session id>.<rotation>.<keyed hash of both>`. No token is stored, yet an old
   * one is still recognised, and every tab that repeats a refresh is given the same new one.
   */
  signRefreshToken({ key: { appId, id }, rotation }: RefreshToken): string {
    return `${id}.${rotation}.${this.keyring.digest('refresh token', appId, id, rotation)}`;
  }

  /** Returns nothing unless Keyloom issued this token in this app. */
  checkRefreshToken(appId: string, token: string): RefreshToken | undefined {
    const [id = '', number = ''] = token.split('.');
    const claimed = { key: { appId, id }, rotation: Number(number) };
    return secretsMatch(token, this.signRefreshToken(claimed)) ? claimed : undefined;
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
    return this.keyring.keyFor(`token ${SECRET_KEYS[kind] ?? kind}`);
  }
}

/** For the two kinds that travel as `challenge_token`, which share their error codes. */
export function requireValid<Kind extends 'finished_login' | 'step_up'>(
  checked: CheckedToken<Kind>,
): VerifiedClaims<Kind> {
  if (checked.status === 'valid') return checked.claims;
  throw challengeTokenError(checked.status);
}

/** The 400 for a `challenge_token` that is expired or invalid. */
export function challengeTokenError(status: 'expired' | 'invalid'): ApiError {
  return status === 'expired'
    ? new ApiError('expired_challenge_token', 'The challenge token has expired.')
    : new ApiError('invalid_challenge_token', 'The challenge token is not valid here.');
}
