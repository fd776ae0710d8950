import {
  ceremonyOriginsOf,
  isJsonObject,
  type JsonObject,
  type PasskeySettings,
} from '#libs/contracts';
import { BadResponse } from './read-response.js';

export interface Expectation {
  settings: PasskeySettings;
  challenge: string;
  /** An automatic upgrade, which asks for no gesture. */
  isConditional?: boolean;
}

/**
 * SimpleWebAuthn lets cross-origin frames through, and its own messages about the challenge and
 * the origin cannot be shown. It repeats the rest of these checks.
 */
export function checkClientData(encoded: string, { settings, challenge }: Expectation): void {
  const clientData = decode(encoded);
  if (clientData.challenge !== challenge) throw new BadResponse('it answers another challenge');
  if (!ceremonyOriginsOf(settings).some((origin) => origin === clientData.origin)) {
    throw new BadResponse('its origin is not in allowed_origins');
  }
  if (clientData.crossOrigin || clientData.topOrigin) {
    throw new BadResponse('it was made in a cross-origin frame');
  }
}

function decode(encoded: string): JsonObject {
  try {
    const clientData: unknown = JSON.parse(
      new TextDecoder().decode(Buffer.from(encoded, 'base64url')),
    );
    if (isJsonObject(clientData)) return clientData;
  } catch {
    // Refused below.
  }
  throw new BadResponse('clientDataJSON is not a JSON object');
}
