import type { X509Certificate } from 'node:crypto';
import { AsnConvert, AsnProp, AsnPropTypes, AsnType, AsnTypeTypes } from '@peculiar/asn1-schema';
import { z } from 'zod';
import { extensionOf, parseCertificate } from '../webauthn/certificates.js';
import { isSignedByAnchor } from './certificate-chain.js';

const REVOKING_STATUSES = [
  ...['REVOKED', 'USER_VERIFICATION_BYPASS', 'ATTESTATION_KEY_COMPROMISE'],
  ...['USER_KEY_REMOTE_COMPROMISE', 'USER_KEY_PHYSICAL_COMPROMISE'],
];
const RESOLVING_STATUS = /^(UPDATE_AVAILABLE|FIDO_CERTIFIED(_L[123](plus)?)?)$/;
const FIRMWARE_EXTENSION = '1.3.6.1.4.1.45724.1.1.5';

/** A detail that cannot be read is dropped, which makes a revocation wider and never narrower. */
export const statusReportSchema = z.object({
  status: z.string(),
  effectiveDate: z.string().optional().catch(undefined),
  authenticatorVersion: z.number().optional().catch(undefined),
  certificate: z.string().optional().catch(undefined),
  batchCertificate: z.string().optional().catch(undefined),
});

export type StatusReport = z.infer<typeof statusReportSchema>;

@AsnType({ type: AsnTypeTypes.Choice })
class FirmwareVersion {
  @AsnProp({ type: AsnPropTypes.Integer })
  value: number | string = 0;
}

function isRevoking({ status }: StatusReport): boolean {
  return REVOKING_STATUSES.includes(status);
}

/** The report, if any, that revokes an authenticator with these certificates at this time. */
export function findRevocation(
  reports: StatusReport[],
  chain: X509Certificate[],
  at: Date,
): StatusReport | undefined {
  // A report without a date is in effect for as long as it is listed.
  const inEffect = reports.filter((report) => !(timeOf(report) > at.getTime()));
  return inEffect.filter(isRevoking).find((report) => {
    const named = certificatesNamedBy(report);
    // No later report makes a leaked key secret again.
    if (named.length > 0) return named.some((certificate) => restsOn(chain, certificate));
    return !inEffect.some((later) => timeOf(later) > timeOf(report) && resolves(later, chain));
  });
}

/** NaN where there is no date, so that it is neither before nor after any other. */
function timeOf({ effectiveDate = '' }: StatusReport): number {
  return /^\d{4}-\d\d-\d\d/.test(effectiveDate) ? Date.parse(effectiveDate) : NaN;
}

function certificatesNamedBy({ certificate, batchCertificate }: StatusReport): X509Certificate[] {
  return [certificate, batchCertificate].flatMap(
    (der) => parseCertificate(Buffer.from(der ?? '', 'base64')) ?? [],
  );
}

/** By key, since a compromised key may stand in more than one certificate. */
function restsOn(chain: X509Certificate[], named: X509Certificate): boolean {
  return chain.some(
    (each) => each.publicKey.equals(named.publicKey) || isSignedByAnchor(each, named),
  );
}

/** An update or a new certification resolves earlier reports, but not for older firmware. */
function resolves(report: StatusReport, chain: X509Certificate[]): boolean {
  const named = certificatesNamedBy(report);
  if (named.length > 0 && !named.some((certificate) => restsOn(chain, certificate))) return false;
  const { status, authenticatorVersion = 0 } = report;
  return RESOLVING_STATUS.test(status) && (firmwareOf(chain) ?? Infinity) >= authenticatorVersion;
}

function firmwareOf([signer]: X509Certificate[]): number | undefined {
  const extension = signer && extensionOf(signer, FIRMWARE_EXTENSION);
  try {
    return extension && Number(AsnConvert.parse(extension, FirmwareVersion).value);
  } catch {
    return 0;
  }
}
