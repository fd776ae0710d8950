import { Injectable } from '@nestjs/common';
import type { AuthenticationResponseJSON } from '@simplewebauthn/server';
import { type PasskeyPremise, TokenReused, unixNow } from '#libs/contracts';
import { EventStore, type StreamKey } from '#libs/event-store';
import { Vault } from '#libs/personal-data';
import { type App, passkeysStream, type User } from '#libs/streams';
import { messageOf } from '#libs/telemetry';
import { spending, SpentTokens } from '#libs/tokens';
import {
  endRecovery,
  liftLockdown,
  noSuchPasskey,
  recordUse,
  type Use,
} from '../domain/passkeys.js';
import { AssertionRefused } from '../domain/refusals.js';
import { handleOf, learnHandle, needsCipher } from '../domain/user-handle.js';
import { PasskeyStore } from '../store/passkey-store.js';
import type { Expectation } from '../webauthn/check-client-data.js';
import { readAssertion } from '../webauthn/read-response.js';
import { verifyAssertion } from '../webauthn/verify-assertion.js';
import { ClaimantFinder } from './claimant-finder.js';
import { CloneWatch } from './clone-watch.js';

export interface Attempt {
  app: App;
  response: AuthenticationResponseJSON;
  expected: Expectation;
  /** Spent together with the passkey's use. */
  token: { jti: string; exp: number };
  /** Accepts a repeated token without recording a second use. The caller must be idempotent. */
  mayRepeat?: boolean;
  source: Use['source'];
  sessionId?: string;
  /** The log's last sequence number when the ceremony began, if the app watched for clones. */
  logPosition?: number;
}

export interface Accepted {
  premise: PasskeyPremise;
  publicKey: string;
  user: User;
}

export function parseAssertion(given: unknown): AuthenticationResponseJSON {
  try {
    return readAssertion(given);
  } catch (error) {
    throw new AssertionRefused('invalid_assertion', 'malformed', messageOf(error));
  }
}

/** The part of an assertion that sign-in and step-up share. */
@Injectable()
export class AssertionChecker {
  constructor(
    private readonly store: EventStore,
    private readonly passkeys: PasskeyStore,
    private readonly spentTokens: SpentTokens,
    private readonly vault: Vault,
    private readonly claimants: ClaimantFinder,
    private readonly clones: CloneWatch,
  ) {}

  /** Verifies an assertion and records the passkey's use. Throws `AssertionRefused` or `TokenReused`. */
  accept(user: StreamKey, attempt: Attempt): Promise<Accepted> {
    return this.store.retryOnConflict(passkeysStream, user, () => this.tryToAccept(user, attempt));
  }

  private async tryToAccept(user: StreamKey, attempt: Attempt): Promise<Accepted> {
    const { response, expected, token, source, sessionId = '' } = attempt;

    const opened = await this.passkeys.open(user);
    if (!opened)
      throw new AssertionRefused('no_credentials', 'unknown_credential', 'there is no such user');
    const passkey = opened.state.passkeys.find(({ id }) => id === response.id);
    if (!passkey) throw noSuchPasskey(opened.state, await this.claimants.hasHad(user, response.id));
    const cipher = needsCipher(passkey.key)
      ? await this.vault.find(user.appId, user.id)
      : undefined;
    const userHandle = handleOf(passkey.key, user.id, cipher);

    const asserted = await verifyAssertion(response, { ...passkey, userHandle }, expected);
    // After the signature, so that the record shows a real attempt by the passkey's holder.
    if (opened.user.suspended) {
      throw new AssertionRefused('invalid_assertion', 'user_suspended', 'the user is suspended');
    }
    if (passkey.quarantined) {
      throw new AssertionRefused(
        'invalid_assertion',
        'passkey_quarantined',
        'the passkey is in quarantine',
      );
    }

    const change = { userId: user.id, sessionId, now: unixNow() };
    try {
      const events = recordUse(
        opened.state,
        { ...asserted, serial: passkey.serial, source },
        change,
      );
      const learned = learnHandle(passkey, response.response.userHandle, user.id, cipher);
      const lifted = liftLockdown(opened.user, opened.state);
      const ended = endRecovery(opened.user, opened.state, 'passkey_used', change.now);
      const all = [...learned, ...events, ...lifted, ...ended];
      await this.passkeys.append(opened, all, [spending(token)]);
    } catch (error) {
      if (!(await this.isRepeat(error, token.jti))) {
        if (isStale(error)) {
          await this.clones.judge(opened, { ...attempt, credentialId: passkey.id }, change);
        }
        throw error;
      }
      if (!attempt.mayRepeat) throw new TokenReused();
    }

    const { origin, frame, userVerified } = asserted;
    return {
      premise: {
        kind: 'passkey',
        serial: passkey.serial,
        origin,
        frame,
        user_verified: userVerified,
      },
      publicKey: passkey.key.public_key,
      user: opened.user,
    };
  }

  /** A request sent twice repeats its counter too, and is no sign of a cloned authenticator. */
  private async isRepeat(error: unknown, tokenId: string): Promise<boolean> {
    if (error instanceof TokenReused) return true;
    return isStale(error) && this.spentTokens.isSpent(tokenId);
  }
}

function isStale(error: unknown): boolean {
  return error instanceof AssertionRefused && error.reason === 'sign_count_replay';
}
