import { Injectable } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { calculateJwkThumbprint, EmbeddedJWK, type JWTPayload, jwtVerify } from 'jose';
import { isConsoleApp } from '#libs/access';
import {
  ApiError,
  type ErrorCode,
  LIMITS,
  PUBLIC_KEY_ALGORITHMS,
  TokenReused,
  unixNow,
} from '#libs/contracts';
import { Keyring } from '#libs/keys';
import { Settings } from '#libs/settings';
import type { App } from '#libs/streams';
import { SpentTokens } from '#libs/tokens';

/** The error codes of a route that checks a session's DPoP key. */
export const DPOP_ERRORS: ErrorCode[] = [
  'invalid_dpop_proof',
  'missing_dpop_proof',
  'dpop_key_mismatch',
];

const MAX_AGE_SECONDS = 120;
const NONCE_SECONDS = 300;

interface Proof extends JWTPayload {
  jti: string;
  iat: number;
  /** The thumbprint of the key that signed it. */
  key: string;
}

function invalid(cause: string): ApiError {
  return new ApiError('invalid_dpop_proof', `The DPoP proof ${cause}.`);
}

/** RFC 9449. A session's key is the thumbprint that its `login/finalize` proved, if any. */
@Injectable()
export class DpopVerifier {
  constructor(
    private readonly settings: Settings,
    private readonly keyring: Keyring,
    private readonly spentTokens: SpentTokens,
  ) {}

  nonceFor(app: App, periodsAgo = 0): string {
    return this.keyring.digest(
      'dpop nonce',
      app.id,
      Math.floor(unixNow() / NONCE_SECONDS) - periodsAgo,
    );
  }

  /** The key to bind a new session to, if the request offers one. */
  async offeredKey(request: FastifyRequest, app: App): Promise<string | undefined> {
    if (request.headers.dpop === undefined) return undefined;
    return requireRecent(await this.read(request, app)).key;
  }

  /** For a request that is harmless to repeat. `jti` is the id that the proof must have. */
  async requireKey(request: FastifyRequest, app: App, key: string, jti?: string): Promise<void> {
    const proof = requireRecent(await this.readFor(request, app, key));
    if (jti !== undefined && proof.jti !== jti)
      throw invalid("must have the challenge token's jti");
  }

  /**
   * For a refresh. The nonce keeps a script from making proofs to use later, and vouches for the
   * time better than the client's clock can.
   */
  async requireFreshProof(request: FastifyRequest, app: App, key: string): Promise<void> {
    const proof = await this.readFor(request, app, key);
    // A replica whose clock is ahead may have given out the next one.
    if (![0, 1, -1].some((periodsAgo) => proof.nonce === this.nonceFor(app, periodsAgo))) {
      throw new ApiError('use_dpop_nonce', 'Repeat the request with the nonce in DPoP-Nonce.');
    }
    const jti = this.keyring.nameFor('dpop proof', key, proof.jti);
    await this.spentTokens
      .spend({ jti, exp: unixNow() + 3 * NONCE_SECONDS })
      .catch((error: unknown) => {
        throw error instanceof TokenReused ? invalid('has been used before') : error;
      });
  }

  private async readFor(request: FastifyRequest, app: App, key: string): Promise<Proof> {
    if (request.headers.dpop === undefined) {
      throw new ApiError(
        'missing_dpop_proof',
        'This session is bound to a key: send a DPoP proof.',
      );
    }
    const proof = await this.read(request, app);
    if (proof.key === key) return proof;
    throw new ApiError('dpop_key_mismatch', "The DPoP proof is not from the session's key.");
  }

  private async read(request: FastifyRequest, app: App): Promise<Proof> {
    const options = {
      typ: 'dpop+jwt',
      algorithms: PUBLIC_KEY_ALGORITHMS,
      clockTolerance: LIMITS.clockSkewSeconds,
    };
    const { payload, protectedHeader } = await jwtVerify(
      String(request.headers.dpop),
      EmbeddedJWK,
      options,
    ).catch(() => {
      throw invalid('is malformed, or its signature is wrong');
    });
    const { jti, iat, htm, htu } = payload;
    if (typeof jti !== 'string' || !jti || iat === undefined) throw invalid('needs jti and iat');
    if (htm !== request.method) throw invalid(`must have the htm ${request.method}`);
    const target = typeof htu === 'string' ? URL.parse(htu) : null;
    const urls = this.urlsOf(request, app);
    if (!target || !urls.includes(target.origin + target.pathname)) {
      throw invalid(`must have the htu ${urls[0]}`);
    }
    const key = await calculateJwkThumbprint(protectedHeader.jwk ?? {}).catch(() => {
      throw invalid('has a malformed jwk');
    });
    return { ...payload, jti, iat, key };
  }

  /** Under `PUBLIC_URL`, `CONSOLE_URL` or the pages' `url`, or on the host that named the app. */
  private urlsOf({ originalUrl, headers }: FastifyRequest, app: App): string[] {
    const publicUrl = isConsoleApp(app) ? app.consoleUrl : this.settings.publicUrl;
    const [path = ''] = originalUrl.split('?');
    const bases = [publicUrl, app.settings.pages?.url ?? publicUrl];
    if (path.startsWith(`/apps/${app.id}/`)) return bases.map((base) => base + path);
    const schemes = ['https:', new URL(publicUrl).protocol];
    return schemes.map((scheme) => `${URL.parse(`${scheme}//${headers.host}`)?.origin}${path}`);
  }
}

function requireRecent(proof: Proof): Proof {
  if (Math.abs(unixNow() - proof.iat) <= MAX_AGE_SECONDS) return proof;
  throw invalid(`has an iat over ${MAX_AGE_SECONDS} seconds from the server's time`);
}
