import { X509Certificate } from 'node:crypto';
import { SettingsService } from '@simplewebauthn/server';
import { compactVerify, decodeProtectedHeader } from 'jose';
import { z } from 'zod';
import { PUBLIC_KEY_ALGORITHMS } from '#libs/contracts';
import { pathToRoot } from './certificate-chain.js';

const FIDO_HOST = 'mds.fidoalliance.org';
const REVOKING_STATUSES = [
  ...['REVOKED', 'USER_VERIFICATION_BYPASS', 'ATTESTATION_KEY_COMPROMISE'],
  ...['USER_KEY_REMOTE_COMPROMISE', 'USER_KEY_PHYSICAL_COMPROMISE'],
];

const payloadSchema = z.object({
  no: z.int32(),
  nextUpdate: z.iso.date().optional(),
  entries: z.array(
    z.object({
      aaguid: z.string().optional(),
      statusReports: z.array(z.object({ status: z.string() })).default([]),
      metadataStatement: z
        .object({
          description: z.string().optional(),
          attestationRootCertificates: z.array(z.string()).default([]),
        })
        .optional(),
    }),
  ),
});

export interface Model {
  aaguid: string;
  name: string | null;
  is_revoked: boolean;
  /** Base64 DER. */
  roots: string[];
}

export interface MetadataBlob {
  serial: number;
  nextUpdate?: string;
  models: Model[];
  signerPath: X509Certificate[];
}

/** Checks a FIDO Metadata Service BLOB against `ownRoot`, or else against the Alliance's roots. */
export async function readMetadataBlob(jwt: string, ownRoot?: Buffer): Promise<MetadataBlob> {
  const { x5c = [] } = decodeProtectedHeader(jwt);
  const chain = x5c.map((der) => new X509Certificate(Buffer.from(der, 'base64')));
  const roots = ownRoot ? [ownRoot] : SettingsService.getRootCertificates({ identifier: 'mds' });
  const signerPath = pathToRoot(
    chain,
    roots.map((root) => new X509Certificate(root)),
  );
  const [signer] = signerPath ?? [];
  // The Alliance's root is a public CA's, which also vouches for anyone else's domain.
  if (!signerPath || !signer || (!ownRoot && !signer.checkHost(FIDO_HOST, { wildcards: false }))) {
    throw new Error('its signer is not trusted');
  }
  const { payload } = await compactVerify(jwt, signer.publicKey, {
    algorithms: PUBLIC_KEY_ALGORITHMS,
  });
  const { no, nextUpdate, entries } = payloadSchema.parse(
    JSON.parse(Buffer.from(payload).toString()),
  );
  const models = entries.flatMap(({ aaguid, statusReports, metadataStatement }) => {
    if (!aaguid) return [];
    return {
      aaguid: aaguid.toLowerCase(),
      name: metadataStatement?.description ?? null,
      is_revoked: statusReports.some(({ status }) => REVOKING_STATUSES.includes(status)),
      roots: metadataStatement?.attestationRootCertificates ?? [],
    };
  });
  return { serial: no, nextUpdate, models, signerPath };
}
