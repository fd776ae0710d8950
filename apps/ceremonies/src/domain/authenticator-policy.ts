import type { PasskeySettings } from '#libs/contracts';

export interface Standing {
  aaguid: string;
  isProven: boolean;
  isRevoked: boolean;
}

/** Asked at registration only: a stricter policy locks nobody out. The blocklist wins. */
export function problemWithAuthenticator(
  { aaguid_allowlist, aaguid_blocklist, require_trusted_attestation }: PasskeySettings,
  { aaguid, isProven, isRevoked }: Standing,
): string | undefined {
  if (aaguid_blocklist.includes(aaguid)) return `the AAGUID ${aaguid} is on the blocklist`;
  if (aaguid_allowlist.length > 0 && !aaguid_allowlist.includes(aaguid)) {
    return `the AAGUID ${aaguid} is not on the allowlist`;
  }
  if (isRevoked) return 'its model or its attestation certificate has been revoked';
  if (require_trusted_attestation && !isProven)
    return 'its attestation does not chain to a trusted root';
  return undefined;
}
