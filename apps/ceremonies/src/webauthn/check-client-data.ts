import {
  admitsFrame,
  ceremonyOriginsOf,
  type Frame,
  isJsonObject,
  type JsonObject,
  type PasskeySettings,
} from '#libs/contracts';
import { BadResponse } from './read-response.js';

export interface Expectation {
  settings: PasskeySettings;
  pagesOrigin: string | undefined;
  challenge: string;
  /** An automatic upgrade, which asks for no gesture. */
  isConditional?: boolean;
}

/**
 * Returns the cross-origin frame that the response was made in, if any. SimpleWebAuthn lets a frame
 * that names no top origin through, and its messages cannot be shown.
 */
export function checkClientData(
  encoded: string,
  { settings, pagesOrigin, challenge }: Expectation,
): Frame | undefined {
  const clientData = decodeClientData(encoded);
  if (clientData.challenge !== challenge)
    throw new BadResponse('it answers another challenge', 'wrong_challenge');
  if (!ceremonyOriginsOf(settings, pagesOrigin).some((origin) => origin === clientData.origin)) {
    throw new BadResponse('its origin is not in allowed_origins', 'wrong_origin');
  }
  const frame = frameOf(clientData);
  if (frame && !admitsFrame(settings, frame)) {
    throw new BadResponse(
      'it was made in a cross-origin frame, on a page that is not in allowed_top_origins',
      'wrong_origin',
    );
  }
  return frame;
}

function frameOf({ crossOrigin, topOrigin }: JsonObject): Frame | undefined {
  if (!topOrigin) return crossOrigin ? {} : undefined;
  if (!crossOrigin || typeof topOrigin !== 'string') {
    throw new BadResponse('its topOrigin is not that of a cross-origin frame');
  }
  return { top_origin: topOrigin };
}

export function decodeClientData(encoded: string): JsonObject {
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
