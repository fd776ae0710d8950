import { parse } from 'tldts';
import type { PasskeySettings } from '#libs/contracts';
import type { SectionContext } from '../../section.js';
import { problemWithPagesOrigin } from '../pages/origin.js';

const MAX_RELATED_LABELS = 5;

export async function passkeyWarnings(
  settings: PasskeySettings,
  { stored, wanted, publicUrl, strandsPasskeys, hasMetadataSource }: SectionContext,
): Promise<string[]> {
  const { rp_id, aaguid_allowlist, attestation_preference } = settings;
  const warnings: string[] = [];
  if (stored.passkey?.rp_id !== rp_id && (await strandsPasskeys(rp_id))) {
    warnings.push(
      `rp_id changed to ${rp_id} while credentials exist: those made for another rp_id stop working.`,
    );
  }
  const isAttestationAsked = ['direct', 'enterprise'].includes(attestation_preference);
  if (settings.require_trusted_attestation && !isAttestationAsked) {
    warnings.push(
      'require_trusted_attestation is set, but attestation_preference is not direct or enterprise: ' +
        'browsers will send no attestation, and every passkey will be refused.',
    );
  }
  if (aaguid_allowlist.length > 0 && !settings.require_trusted_attestation) {
    warnings.push(
      'aaguid_allowlist is not backed by require_trusted_attestation: any client can claim an allowed AAGUID.',
    );
  }
  if (settings.use_metadata_service && !hasMetadataSource) {
    warnings.push(
      'use_metadata_service is set, but FIDO_MDS_SOURCE is not: ' +
        'registration answers 503 until FIDO metadata has been loaded.',
    );
  }
  const labels = new Set(
    settings.related_origins.map((origin) => parse(origin).domainWithoutSuffix),
  );
  if (labels.size > MAX_RELATED_LABELS) {
    warnings.push(
      `related_origins has over ${MAX_RELATED_LABELS} names: browsers ignore the rest.`,
    );
  }
  if (aaguid_allowlist.length > 0 && !isAttestationAsked) {
    warnings.push(
      'aaguid_allowlist is set, but attestation_preference is not direct or enterprise: ' +
        'many authenticators will hide their AAGUID and be refused.',
    );
  }
  const pagesProblem = wanted.pages && problemWithPagesOrigin(wanted.pages, settings, publicUrl);
  if (pagesProblem) warnings.push(`Passkeys stop working on the pages: their url ${pagesProblem}.`);
  return warnings;
}
