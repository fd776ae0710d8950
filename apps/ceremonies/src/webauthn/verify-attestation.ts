import {
  type RegistrationResponseJSON,
  SettingsService,
  verifyRegistrationResponse,
} from '@simplewebauthn/server';
import {
  decodeAttestationObject,
  isoCBOR,
  parseAuthenticatorData,
  verifySignature,
} from '@simplewebauthn/server/helpers';
import { ceremonyOriginsOf } from '#libs/contracts';
import { sha256 } from '#libs/keys';
import { logger, messageOf } from '#libs/process';
import { checkClientData, type Expectation } from './check-client-data.js';
import { ALGORITHMS, checkPublicKey } from './check-public-key.js';
import { BadResponse, readAttestation } from './read-response.js';

// With roots set, the library fetches whatever revocation lists a client's certificates name.
for (const identifier of ['android-key', 'android-safetynet', 'apple'] as const) {
  SettingsService.setRootCertificates({ identifier, certificates: [] });
}

// In Android's formats any app on a genuine phone chooses the AAGUID.
const PROVING_FORMATS = ['packed', 'tpm', 'apple', 'fido-u2f'];

export interface Attested {
  id: string;
  publicKey: string;
  signCount: number;
  transports: string[];
  backupState: boolean;
  aaguid: string;
  /** The certificates behind a verified signature that covers the AAGUID, signer first. */
  chain: Uint8Array[];
}

/** Throws only `BadResponse`. */
export async function verifyAttestation(given: unknown, expected: Expectation): Promise<Attested> {
  try {
    return await verify(readAttestation(given), expected);
  } catch (error) {
    if (error instanceof BadResponse) throw error;
    logger.info({ cause: messageOf(error).slice(0, 500) }, 'an attestation did not verify');
    throw new BadResponse('its attestation is malformed or does not verify');
  }
}

async function verify(
  response: RegistrationResponseJSON,
  expected: Expectation,
): Promise<Attested> {
  const { settings } = expected;
  checkClientData(response.response.clientDataJSON, expected);
  const object = decodeAttestationObject(
    Buffer.from(response.response.attestationObject, 'base64url'),
  );
  const { rpIdHash, flags, credentialPublicKey } = parseAuthenticatorData(object.get('authData'));
  const requireUserVerification = settings.user_verification === 'required';
  if (!sha256(settings.rp_id).equals(rpIdHash)) throw new BadResponse('it is for another rp_id');
  const requireUserPresence = !expected.isConditional;
  if (requireUserPresence && !flags.up) throw new BadResponse('the user was not present');
  if (requireUserVerification && !flags.uv) throw new BadResponse('user verification is required');
  if (credentialPublicKey) checkPublicKey(credentialPublicKey);

  const format = object.get('fmt');
  const { registrationInfo } = await verifyRegistrationResponse({
    response: format === 'android-key' ? await withoutAndroidStatement(response) : response,
    expectedChallenge: expected.challenge,
    expectedOrigin: ceremonyOriginsOf(settings),
    requireUserPresence,
    expectedRPID: settings.rp_id,
    requireUserVerification,
    supportedAlgorithmIDs: ALGORITHMS,
  });
  if (!registrationInfo) throw new BadResponse('its attestation signature is wrong');
  const { credential, credentialBackedUp, aaguid } = registrationInfo;
  if (credential.id !== response.id) throw new BadResponse('its id is not the attested one');
  return {
    id: credential.id,
    publicKey: Buffer.from(credential.publicKey).toString('base64url'),
    signCount: credential.counter,
    transports: response.response.transports ?? [],
    backupState: credentialBackedUp,
    aaguid,
    chain: PROVING_FORMATS.includes(format) ? chainOf(object.get('attStmt').get('x5c')) : [],
  };
}

function chainOf(x5c: unknown): Uint8Array[] {
  const items: unknown[] = Array.isArray(x5c) ? x5c : [];
  return items.every((item) => item instanceof Uint8Array) ? items : [];
}

/** The library cannot check this format without roots, so its signature is checked here. */
async function withoutAndroidStatement(
  response: RegistrationResponseJSON,
): Promise<RegistrationResponseJSON> {
  const { attestationObject, clientDataJSON } = response.response;
  const object = decodeAttestationObject(Buffer.from(attestationObject, 'base64url'));
  const authData = object.get('authData');
  const isSigned = await verifySignature({
    signature: object.get('attStmt').get('sig') ?? new Uint8Array(),
    data: Buffer.concat([authData, sha256(Buffer.from(clientDataJSON, 'base64url'))]),
    credentialPublicKey: parseAuthenticatorData(authData).credentialPublicKey,
  });
  if (!isSigned) throw new BadResponse('its attestation signature is wrong');
  const fields = Object.entries({ fmt: 'none', attStmt: new Map<string, string>(), authData });
  const unattested = Buffer.from(isoCBOR.encode(new Map(fields))).toString('base64url');
  return { ...response, response: { ...response.response, attestationObject: unattested } };
}
