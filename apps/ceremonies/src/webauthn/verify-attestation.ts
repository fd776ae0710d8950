import { verifyRegistrationResponse } from '@simplewebauthn/server';
import { isoCBOR } from '@simplewebauthn/server/helpers';
import { ceremonyOriginsOf, type PasskeySettings } from '#libs/contracts';
import { sha256 } from '#libs/keys';
import { logger, messageOf } from '#libs/telemetry';
import { checkClientData, decodeClientData, type Expectation } from './check-client-data.js';
import { ALGORITHMS, checkPublicKey } from './check-public-key.js';
import { readRegistration, type Registration } from './read-registration.js';
import { BadResponse } from './read-response.js';
import type { Evidence } from './statements/statement.js';
import { verifyStatement } from './statements/verify-statement.js';

export interface Attested extends Evidence {
  id: string;
  publicKey: string;
  signCount: number;
  transports: string[];
  backupState: boolean;
  aaguid: string;
}

/**
 * The registration ceremony of WebAuthn, up to the question of trust. Keyloom's checks come first,
 * because the library's messages cannot be shown to a client. Throws only `BadResponse`.
 */
export async function verifyAttestation(given: unknown, expected: Expectation): Promise<Attested> {
  const { settings, isConditional = false } = expected;
  const registration = readRegistration(given);
  checkClientData(registration.clientDataJSON, expected);
  if (!sha256(settings.rp_id).equals(registration.rpIdHash)) {
    throw new BadResponse('it is for another rp_id');
  }
  const at = new Date();
  const attested = await verifyAuthenticator(registration, { settings, isConditional, at });
  await verifyCeremony(registration, expected);
  return attested;
}

function requiresVerification(settings: PasskeySettings, isConditional: boolean): boolean {
  const isExempt = isConditional && settings.conditional_create;
  return settings.user_verification === 'required' && !isExempt;
}

/** SimpleWebAuthn gets all but the statement: it refuses a stale one as it does a forged one. */
async function verifyCeremony(
  { id, clientDataJSON, authData }: Registration,
  { settings, pagesOrigin, challenge, isConditional = false }: Expectation,
): Promise<void> {
  const fields = Object.entries({ fmt: 'none', attStmt: new Map<string, string>(), authData });
  const attestationObject = Buffer.from(isoCBOR.encode(new Map(fields))).toString('base64url');
  try {
    // WebAuthn has dropped token binding, and the library refuses what some real clients put there.
    const clientData = { ...decodeClientData(clientDataJSON), tokenBinding: undefined };
    const { verified } = await verifyRegistrationResponse({
      response: {
        ...{ id, rawId: id, type: 'public-key', clientExtensionResults: {} },
        response: {
          clientDataJSON: Buffer.from(JSON.stringify(clientData)).toString('base64url'),
          attestationObject,
        },
      },
      expectedChallenge: challenge,
      expectedOrigin: ceremonyOriginsOf(settings, pagesOrigin),
      expectedRPID: settings.rp_id,
      requireUserPresence: !isConditional,
      requireUserVerification: requiresVerification(settings, isConditional),
      supportedAlgorithmIDs: ALGORITHMS,
    });
    if (verified) return;
  } catch (error) {
    logger.info({ cause: messageOf(error).slice(0, 500) }, 'a registration did not verify');
  }
  throw new BadResponse('its client data or authenticator data is malformed');
}

/** The checks that hold whichever ceremony a response is for. Throws only `BadResponse`. */
export async function verifyAuthenticator(
  registration: Registration,
  { settings, isConditional, at }: { settings: PasskeySettings; isConditional: boolean; at: Date },
): Promise<Attested> {
  const { id, flags, coseKey, signCount, transports, aaguid } = registration;
  if (!flags.up && !isConditional) throw new BadResponse('the user was not present');
  if (requiresVerification(settings, isConditional) && !(flags.up && flags.uv)) {
    throw new BadResponse('user verification is required');
  }
  if (flags.bs && !flags.be) throw new BadResponse('it is backed up, but not eligible for backup');
  const evidence = await verifyStatement(registration, checkPublicKey(coseKey), at);
  // Unsigned, so only a courtesy: such a passkey would never show in the sign-in picker.
  if (settings.login_enabled && registration.isDiscoverable === false) {
    throw new BadResponse('sign-in needs a discoverable credential');
  }
  const publicKey = Buffer.from(coseKey).toString('base64url');
  return { ...evidence, id, publicKey, signCount, transports, backupState: flags.bs, aaguid };
}
