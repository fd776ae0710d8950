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
import { AppKeys, type KeyPurpose, Keyring, type TokenPurpose } from '#libs/keys';
import { signEs256, signHs256, verifyHs256 } from './compact-jws.js';
import { ISSUER_OF, isWithinMandate, LOGIN_ISSUERS } from './login-issuers.js';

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

/** The other kinds stay inside Keyloom. A finished login has a key for each issuer. */
const SECRET_KEYS: Partial<Record<TokenKind, TokenPurpose>> = {
  code_ticket: 'code',
  sign_in_ceremony: 'passkey_login',
  registration_ceremony: 'passkey_registration',
  assertion_request: 'assertion_request',
  assertion_verdict: 'assertion_verdict',
};

/**
 * A call between services must not fail because only one of them has switched to a new root key. So
 * these are signed with the newest one, and a verifier that does not know it yet reads its keys again.
 */
const BETWEEN_SERVICES: TokenKind[] = ['assertion_request', 'assertion_verdict'];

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
    if (!purpose) {
      const secret = SECRET_KEYS[kind] ?? this.loginKeyOf(claims as TokenClaims['finished_login']);
      const { newest, active } = this.keyring.state;
      const generation = BETWEEN_SERVICES.includes(kind) ? newest : active;
      const token = signHs256(all, this.keyring.keyFor(`token ${secret}`, generation));
      return { token, expiresAt: claims.exp };
    }
    const { id, privateKey } = await this.appKeys.signing(appId, purpose);
    return { token: signEs256(all, id, privateKey), expiresAt: claims.exp };
  }

  async check<Kind extends TokenKind>(
    kind: Kind,
    appId: string,
    token: string,
  ): Promise<CheckedToken<Kind>> {
    if (token === '') return { status: 'invalid' };
    await this.keyring.confirm();
    const claims = (await this.verify(kind, appId, token)) as VerifiedClaims<Kind> | undefined;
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
    const [id = '', number = '', digest = ''] = token.split('.');
    const rotation = Number(number);
    const isOwn =
      token === `${id}.${rotation}.${digest}` &&
      this.keyring.isDigest(digest, 'refresh token', appId, id, rotation);
    return isOwn ? { key: { appId, id }, rotation } : undefined;
  }

  /** The claims, if the key of this kind has signed them. */
  private async verify(kind: TokenKind, appId: string, token: string): Promise<unknown> {
    const [published, secret] = [PUBLIC_KEYS[kind], SECRET_KEYS[kind]];
    if (published) return this.verifyEs256(published, appId, token);
    if (!secret) return this.verifyLogin(token);
    const claims = this.verifySecret(secret, token);
    if (claims || !BETWEEN_SERVICES.includes(kind)) return claims;
    await this.keyring.refresh();
    return this.verifySecret(secret, token);
  }

  private loginKeyOf({ method }: TokenClaims['finished_login']): TokenPurpose {
    return this.keyring.writesFor020 ? 'login' : `login by ${ISSUER_OF[method]}`;
  }

  private verifyLogin(token: string): unknown {
    // No service but `sessions` is given the common key, so a recovery link outlasts the separation.
    const common = (): unknown => this.verifySecret('login', token);
    const byIssuer = (): unknown => {
      for (const issuer of LOGIN_ISSUERS) {
        const login = this.verifySecret(`login by ${issuer}`, token);
        if (login && isWithinMandate(login as TokenClaims['finished_login'], issuer)) return login;
      }
      return undefined;
    };
    return this.keyring.writesFor020 ? (common() ?? byIssuer()) : (byIssuer() ?? common());
  }

  private verifySecret(purpose: TokenPurpose, token: string): unknown {
    for (const generation of this.keyring.accepted) {
      const payload = verifyHs256(token, this.keyring.keyFor(`token ${purpose}`, generation));
      if (payload) return JSON.parse(payload.toString());
    }
    return undefined;
  }

  private async verifyEs256(purpose: KeyPurpose, appId: string, token: string): Promise<unknown> {
    const keyFor = async ({ kid }: { kid?: unknown }): Promise<KeyObject> => {
      const key = await this.appKeys.verifying(appId, purpose, kid);
      if (!key) throw new errors.JWKSNoMatchingKey();
      return key;
    };
    try {
      const { payload } = await compactVerify(token, keyFor, { algorithms: ['ES256'] });
      return JSON.parse(Buffer.from(payload).toString());
    } catch (error) {
      if (error instanceof errors.JOSEError) return undefined;
      throw error;
    }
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
