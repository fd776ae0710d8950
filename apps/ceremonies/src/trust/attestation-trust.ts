import { X509Certificate } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import type { PasskeySettings } from '#libs/contracts';
import type { Standing } from '../domain/authenticator-policy.js';
import { authenticatorName } from '../webauthn/authenticator-name.js';
import type { Attested } from '../webauthn/verify-attestation.js';
import { pathToRoot } from './certificate-chain.js';
import { MetadataService } from './metadata-service.js';
import { RevocationLists } from './revocation-lists.js';

/** Tells whether an attestation proves its AAGUID, by one app's roots alone. */
@Injectable()
export class AttestationTrust {
  constructor(
    private readonly metadata: MetadataService,
    private readonly revocations: RevocationLists,
  ) {}

  async judge(
    settings: PasskeySettings,
    { aaguid, chain }: Attested,
  ): Promise<Standing & { name: string }> {
    const model = settings.use_metadata_service ? await this.metadata.find(aaguid) : undefined;
    const modelRoots = (model?.roots ?? []).map((der) => Buffer.from(der, 'base64'));
    // Node would also find PEM hidden inside the bytes, and so another signer than was verified.
    const certificates = parseAll(chain).filter(({ raw }, index) =>
      raw.equals(chain[index] ?? Buffer.of()),
    );
    const roots = parseAll([...settings.attestation_roots, ...modelRoots]);
    // Whole or not at all: with its signer left out, the next certificate would pass for it.
    const path = certificates.length === chain.length ? pathToRoot(certificates, roots) : undefined;
    const isRevoked =
      model?.is_revoked === true || (await this.revocations.revokesAnyOf(path ?? []));
    return {
      aaguid,
      isRevoked,
      isProven: path !== undefined && !isRevoked,
      name: authenticatorName(aaguid) || (model?.name ?? ''),
    };
  }
}

/** Leaves out what does not parse. */
function parseAll(certificates: (string | Uint8Array)[]): X509Certificate[] {
  return certificates.flatMap((certificate) => {
    try {
      return new X509Certificate(certificate);
    } catch {
      return [];
    }
  });
}
