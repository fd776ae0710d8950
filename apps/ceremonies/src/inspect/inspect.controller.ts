import { Controller, Post } from '@nestjs/common';
import { invalidFields } from '#libs/contracts';
import { CurrentApp, MANAGEMENT_BASE, Operation, ValidBody } from '#libs/http';
import { type App, requirePasskeySettings } from '#libs/streams';
import {
  admitsConditionalCreate,
  problemWithAuthenticator,
} from '../domain/authenticator-policy.js';
import { AttestationTrust } from '../trust/attestation-trust.js';
import { authenticatorName } from '../webauthn/authenticator-name.js';
import { readRegistration, type Registration } from '../webauthn/read-registration.js';
import { BadResponse } from '../webauthn/read-response.js';
import { verifyAuthenticator } from '../webauthn/verify-attestation.js';
import { Inspection, InspectPasskeyDto } from './inspect.dto.js';

/** Runs registration's own checks on a response, less those that tie it to one ceremony. */
@Controller(`${MANAGEMENT_BASE}/passkeys/inspect`)
export class InspectController {
  constructor(private readonly trust: AttestationTrust) {}

  @Post()
  @Operation({
    id: 'inspectPasskey',
    summary: "Ask what the app's policy says of an authenticator",
    answer: Inspection,
    errors: ['passkey_not_configured'],
    role: 'read',
  })
  async inspect(
    @CurrentApp() app: App,
    @ValidBody(InspectPasskeyDto) body: InspectPasskeyDto,
  ): Promise<Inspection> {
    const settings = requirePasskeySettings(app);
    const at = body.at === undefined ? new Date() : new Date(body.at);
    const registration = requireRegistration(body.attestation);
    const { format, aaguid, flags } = registration;
    const verdict = (reason: string | undefined, name: string, isProven: boolean): Inspection => ({
      accepted: reason === undefined,
      reason: reason ?? null,
      format,
      aaguid,
      authenticator_name: name,
      attestation_trusted: isProven,
    });
    // Only an automatic upgrade comes without the user's presence.
    const isConditional = !flags.up && admitsConditionalCreate(settings);
    try {
      const attested = await verifyAuthenticator(registration, { settings, isConditional, at });
      const standing = await this.trust.judge(settings, attested, at);
      return verdict(
        problemWithAuthenticator(settings, standing),
        standing.name,
        standing.isProven,
      );
    } catch (error) {
      if (!(error instanceof BadResponse)) throw error;
      return verdict(error.message, authenticatorName(aaguid), false);
    }
  }
}

function requireRegistration(given: unknown): Registration {
  try {
    return readRegistration(given);
  } catch (error) {
    if (!(error instanceof BadResponse)) throw error;
    const message = `is not a registration response: ${error.message}`;
    throw invalidFields([{ field: 'attestation', message }]);
  }
}
