import type { PasskeySettings } from '#libs/contracts';

/** Asked at registration only: a stricter policy locks nobody out. The blocklist wins. */
export function problemWithAuthenticator(
  { aaguid_allowlist, aaguid_blocklist }: PasskeySettings,
  aaguid: string,
): string | undefined {
  if (aaguid_blocklist.includes(aaguid)) return `the AAGUID ${aaguid} is on the blocklist`;
  const isAllowed = aaguid_allowlist.length === 0 || aaguid_allowlist.includes(aaguid);
  return isAllowed ? undefined : `the AAGUID ${aaguid} is not on the allowlist`;
}
