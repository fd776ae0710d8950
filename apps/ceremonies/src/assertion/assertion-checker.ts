import { Injectable } from '@nestjs/common';
import type { AuthenticationResponseJSON } from '@simplewebauthn/server';
import { unixNow } from '#libs/contracts';
import type { StreamKey } from '#libs/event-store';
import { spending, SpentTokens, TokenReused, Vault } from '#libs/keys';
import { messageOf } from '#libs/process';
import { recordUse, type Use } from '../domain/passkeys.js';
import { AssertionRefused } from '../domain/refusals.js';
import { handleOf } from '../domain/user-handle.js';
import { PasskeyStore } from '../passkey-store.js';
import type { Expectation } from '../webauthn/check-client-data.js';
import { readAssertion } from '../webauthn/read-response.js';
import { type Asserted, verifyAssertion } from '../webauthn/verify-assertion.js';

export interface Attempt {
  response: AuthenticationResponseJSON;
  expected: Expectation;
  /** Spent together with the passkey's use. */
  token: { jti: string; exp: number };
  /** A repeat is accepted again, without a second use: the caller keeps it to one effect. */
  mayRepeat?: boolean;
  source: Use['source'];
  sessionId?: string;
}

export interface Accepted {
  serial: number;
  publicKey: string;
  generation: number;
}

export function parseAssertion(given: unknown): AuthenticationResponseJSON {
  try {
    return readAssertion(given);
  } catch (error) {
    throw new AssertionRefused('invalid_assertion', messageOf(error));
  }
}

/** The part of an assertion that sign-in and step-up share. */
@Injectable()
export class AssertionChecker {
  constructor(
    private readonly passkeys: PasskeyStore,
    private readonly spentTokens: SpentTokens,
    private readonly vault: Vault,
  ) {}

  /** Throws `AssertionRefused`, or `TokenReused`. */
  async accept(user: StreamKey, attempt: Attempt): Promise<Accepted> {
    const { response, expected, token, source, sessionId = '' } = attempt;
    let verified: (Asserted & Accepted) | undefined;
    try {
      await this.passkeys.change(user, {
        decide: async (state) => {
          const passkey = state.passkeys.find(({ id }) => id === response.id);
          if (!passkey) {
            const reason = state.passkeys.length > 0 ? 'invalid_assertion' : 'no_credentials';
            throw new AssertionRefused(reason, 'the user has no such passkey');
          }
          const cipher = passkey.key.imported_handle
            ? await this.vault.find(user.appId, user.id)
            : undefined;
          const userHandle = handleOf(passkey.key, user.id, cipher);
          verified ??= {
            ...(await verifyAssertion(response, { ...passkey, userHandle }, expected)),
            serial: passkey.serial,
            publicKey: passkey.key.public_key,
            generation: state.generation,
          };
          const change = { userId: user.id, sessionId, now: unixNow() };
          return recordUse(state, { ...verified, source }, change);
        },
        writes: () => [spending(token)],
      });
    } catch (error) {
      if (!(await this.isRepeat(error, token.jti))) throw error;
      if (!attempt.mayRepeat) throw new TokenReused();
    }
    if (!verified) throw new AssertionRefused('no_credentials', 'there is no such user');
    return verified;
  }

  /** A request sent twice repeats its counter too, and is no sign of a cloned authenticator. */
  private async isRepeat(error: unknown, tokenId: string): Promise<boolean> {
    const isStale = error instanceof AssertionRefused && error.reason === 'sign_count_replay';
    return error instanceof TokenReused || (isStale && (await this.spentTokens.isSpent(tokenId)));
  }
}
