import type { AuthenticationResponseJSON, RegistrationResponseJSON } from '@simplewebauthn/server';
import { isJsonObject, type JsonObject, LIMITS } from '#libs/contracts';
import type { FailureDetail } from '#libs/streams';
import { toBase64Url } from '#libs/validation';

const MAX_TRANSPORTS = 16;

/** A fault in a client's response, worded so that the client may be told. */
export class BadResponse extends Error {
  constructor(
    message: string,
    /** How a refused assertion is recorded. */
    readonly detail: FailureDetail = 'malformed',
  ) {
    super(message);
  }
}

function binary(parent: JsonObject, field: string, maxBytes = Infinity): string {
  const value = toBase64Url(parent[field]);
  if (value === undefined) throw new BadResponse(`${field} is missing or not base64url`);
  if (Buffer.byteLength(value, 'base64url') > maxBytes) {
    throw new BadResponse(`${field} is at most ${maxBytes} bytes`);
  }
  return value;
}

function isAbsent(value: unknown): boolean {
  return value === undefined || value === null || value === '';
}

/** Clients spell and omit the optional parts in many ways. The verifier is given one. */
function readCredential(given: unknown): { id: string; response: JsonObject } {
  if (!isJsonObject(given) || !isJsonObject(given.response)) {
    throw new BadResponse('it is not a PublicKeyCredential in JSON');
  }
  if (!isAbsent(given.type) && given.type !== 'public-key') {
    throw new BadResponse('its type is not public-key');
  }
  const id = binary(given, isAbsent(given.id) ? 'rawId' : 'id', LIMITS.credentialIdBytes);
  if (typeof given.rawId === 'string' && given.rawId && binary(given, 'rawId') !== id) {
    throw new BadResponse('id and rawId differ');
  }
  return { id, response: given.response };
}

/** Any name is kept, since browsers add transports, but only as the hint that it is. */
export function readTransports(given: unknown): string[] {
  const names = (Array.isArray(given) ? (given as unknown[]) : []).filter(
    (name): name is string => typeof name === 'string' && /^[\x21-\x7e]{1,64}$/.test(name),
  );
  return [...new Set(names)].slice(0, MAX_TRANSPORTS);
}

function readCredProps(given: unknown): RegistrationResponseJSON['clientExtensionResults'] {
  const results = isJsonObject(given) ? given.clientExtensionResults : undefined;
  const credProps = isJsonObject(results) ? results.credProps : undefined;
  const rk = isJsonObject(credProps) ? credProps.rk : undefined;
  return typeof rk === 'boolean' ? { credProps: { rk } } : {};
}

export function readAttestation(given: unknown): RegistrationResponseJSON {
  const { id, response } = readCredential(given);
  return {
    ...{ id, rawId: id, type: 'public-key', clientExtensionResults: readCredProps(given) },
    response: {
      clientDataJSON: binary(response, 'clientDataJSON'),
      attestationObject: binary(response, 'attestationObject'),
      transports: readTransports(response.transports ?? (given as JsonObject).transports),
    },
  };
}

export function readAssertion(given: unknown): AuthenticationResponseJSON {
  const { id, response } = readCredential(given);
  return {
    ...{ id, rawId: id, type: 'public-key', clientExtensionResults: {} },
    response: {
      // Bounded, because a step-up keeps these three in the log as evidence.
      clientDataJSON: binary(response, 'clientDataJSON', LIMITS.assertionPartBytes),
      authenticatorData: binary(response, 'authenticatorData', LIMITS.assertionPartBytes),
      signature: binary(response, 'signature', LIMITS.assertionPartBytes),
      userHandle: isAbsent(response.userHandle) ? undefined : binary(response, 'userHandle'),
    },
  };
}
