import {
  type AuthenticationResponseJSON,
  verifyAuthenticationResponse,
} from '@simplewebauthn/server';
import { parseAuthenticatorData } from '@simplewebauthn/server/helpers';
import { ceremonyOriginsOf, type Frame } from '#libs/contracts';
import { sha256 } from '#libs/keys';
import type { FailureDetail, Passkey } from '#libs/streams';
import { messageOf } from '#libs/telemetry';
import { AssertionRefused } from '../domain/refusals.js';
import { checkClientData, decodeClientData, type Expectation } from './check-client-data.js';
import { BadResponse } from './read-response.js';

export interface Asserted {
  signCount: number;
  backupState: boolean;
  origin: string;
  frame?: Frame;
  userVerified: boolean;
}

/** Checks all but the counter. Throws only `AssertionRefused`. */
export async function verifyAssertion(
  response: AuthenticationResponseJSON,
  passkey: Pick<Passkey, 'id' | 'key'> & { userHandle: string | undefined },
  expected: Expectation,
): Promise<Asserted> {
  const { settings } = expected;
  const { userHandle, clientDataJSON } = response.response;
  try {
    // Both sides are canonical base64url, so this compares bytes.
    if (response.id !== passkey.id) throw new BadResponse('it names another credential');
    if (
      userHandle !== undefined &&
      !passkey.key.handle_unknown &&
      userHandle !== passkey.userHandle
    ) {
      throw new BadResponse('it names another user', 'wrong_user_handle');
    }
    if (passkey.key.rp_id !== settings.rp_id) {
      throw new BadResponse('the passkey is for another rp_id', 'wrong_rp_id');
    }
    const frame = checkClientData(clientDataJSON, expected);
    const publicKey = new Uint8Array(Buffer.from(passkey.key.public_key, 'base64url'));
    const { verified, authenticationInfo } = await verifyAuthenticationResponse({
      response,
      // Given the stored counter, the library would report a clone before checking the signature.
      credential: { id: passkey.id, publicKey, counter: 0 },
      expectedChallenge: expected.challenge,
      expectedOrigin: ceremonyOriginsOf(settings, expected.pagesOrigin),
      expectedTopOrigin: settings.allowed_top_origins,
      expectedRPID: settings.rp_id,
      requireUserVerification: settings.user_verification === 'required',
    });
    if (!verified) throw new BadResponse('its signature is wrong', 'bad_signature');
    const { newCounter, credentialBackedUp, origin, userVerified } = authenticationInfo;
    return { signCount: newCounter, backupState: credentialBackedUp, origin, frame, userVerified };
  } catch (error) {
    const detail = error instanceof BadResponse ? error.detail : diagnose(response, expected);
    throw new AssertionRefused('invalid_assertion', detail, messageOf(error));
  }
}

/** Names what SimpleWebAuthn refused, whose errors have no codes. It decides nothing. */
function diagnose(
  { response }: AuthenticationResponseJSON,
  { settings }: Expectation,
): FailureDetail {
  try {
    if (decodeClientData(response.clientDataJSON).type !== 'webauthn.get') return 'malformed';
    const bytes = new Uint8Array(Buffer.from(response.authenticatorData, 'base64url'));
    const { rpIdHash, flags } = parseAuthenticatorData(bytes);
    if (!sha256(settings.rp_id).equals(rpIdHash)) return 'wrong_rp_id';
    if (!flags.up) return 'user_not_present';
    if (!flags.uv && settings.user_verification === 'required') return 'user_not_verified';
    // What is left is a backup of a passkey that allows none, or a signature that cannot be read.
    return flags.bs && !flags.be ? 'malformed' : 'bad_signature';
  } catch {
    return 'malformed';
  }
}
