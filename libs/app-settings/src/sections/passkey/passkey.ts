import { invalidFields, type PasskeySettings, webViewOriginsOf } from '#libs/contracts';
import type { Section } from '../../section.js';
import { PasskeySettingsDto } from './passkey-settings.dto.js';
import { originsOutsideRpId } from './relying-party.js';
import { passkeyWarnings } from './warnings.js';

declare module '#libs/contracts' {
  interface AppSettings {
    passkey?: PasskeySettings;
  }
}

const EACH = 'One on each line.';

export const PASSKEY: Section<PasskeySettings> = {
  name: 'passkey',
  dto: PasskeySettingsDto,
  routes: { subject: 'the passkey settings', methods: ['GET', 'PUT', 'DELETE'] },
  visibility: {
    plain: [
      ...['rp_id', 'rp_name', 'allowed_origins', 'related_origins', 'allowed_top_origins'],
      ...['user_verification', 'login_enabled', 'conditional_create', 'granted_scopes'],
      ...['attestation_preference', 'require_trusted_attestation', 'attestation_roots'],
      ...['use_metadata_service', 'aaguid_allowlist', 'aaguid_blocklist', 'ios_apps'],
      ...[
        'android_apps.package_name',
        'android_apps.sha256_cert_fingerprints',
        'on_cloned_passkey',
      ],
    ],
    urls: ['enroll_url', 'manage_url', 'prf_usage_url'],
  },
  laterVersions: [
    {
      version: 2,
      isNeededBy: ({ conditional_create, allowed_top_origins = [] }) =>
        conditional_create === true || allowed_top_origins.length > 0,
    },
    {
      version: 4,
      // Release 0.2.0 would accept a ceremony from a web view's origin.
      isNeededBy: (settings) =>
        webViewOriginsOf(settings).length > 0 ||
        Boolean(settings.enroll_url ?? settings.manage_url ?? settings.prf_usage_url),
    },
    { version: 4, isNeededBy: ({ on_cloned_passkey }) => on_cloned_passkey === 'quarantine' },
  ],

  prepare(body) {
    const settings = {
      ...body,
      allowed_origins: [...new Set(body.allowed_origins)],
      allowed_top_origins: [...new Set(body.allowed_top_origins)],
    };
    const problems = originsOutsideRpId(settings);
    const hasTrustSource = settings.attestation_roots.length > 0 || settings.use_metadata_service;
    if (settings.require_trusted_attestation && !hasTrustSource) {
      const message = 'needs attestation_roots or use_metadata_service';
      problems.push({ field: 'require_trusted_attestation', message });
    }
    if (problems.length > 0) throw invalidFields(problems);
    return settings;
  },

  warnings: passkeyWarnings,

  form: {
    label: 'Passkeys',
    about: 'Where passkeys work, and which authenticators are accepted.',
    warnsFirst: true,
    fields: {
      rp_id: {
        label: 'Domain',
        hint: 'The relying party ID. If it changes, existing passkeys stop working.',
      },
      rp_name: { label: 'Display name', hint: 'What a password manager calls your app.' },
      allowed_origins: {
        label: 'Allowed origins',
        hint: `The sites that may use passkeys. ${EACH}`,
      },
      login_enabled: {
        label: 'Sign-in with a passkey',
        hint: 'While it is off, passkeys serve for step-ups only.',
      },
      user_verification: {
        label: 'User verification',
        hint: 'Whether the device must check a PIN, fingerprint or face.',
      },
      conditional_create: {
        label: 'Automatic upgrades',
        hint: 'A password manager may add a passkey without a prompt.',
      },
      on_cloned_passkey: {
        label: 'Cloned passkeys',
        hint: 'Under quarantine, a passkey that seems to be copied stops working, and its sessions end. The default is report.',
      },
      granted_scopes: { label: 'Scopes granted at sign-in', hint: EACH },
      attestation_preference: {
        label: 'Attestation',
        hint: 'Whether to ask an authenticator to prove its model.',
      },
      require_trusted_attestation: {
        label: 'Require trusted attestation',
        hint: 'Refuses an authenticator that cannot prove its model.',
      },
      use_metadata_service: { label: 'Use the FIDO Metadata Service' },
      aaguid_allowlist: {
        label: 'Allowed authenticators',
        hint: `AAGUIDs. Empty allows all. ${EACH}`,
      },
      aaguid_blocklist: { label: 'Blocked authenticators', hint: `AAGUIDs. ${EACH}` },
      related_origins: { label: 'Related origins', hint: `Your sites on other domains. ${EACH}` },
      allowed_top_origins: { label: 'Pages that may frame a sign-in', hint: EACH },
      ios_apps: { label: 'iOS apps', hint: `Team ID and bundle ID. ${EACH}` },
      android_apps: { label: 'Android apps', hint: 'JSON: package names with their fingerprints.' },
      enroll_url: { label: 'Page for adding a passkey', hint: 'Password managers link to it.' },
      manage_url: { label: 'Page for managing passkeys', hint: 'Password managers link to it.' },
      prf_usage_url: {
        label: 'Page about encryption with passkeys',
        hint: 'If you use PRF. Password managers may show it before they delete a passkey.',
      },
      attestation_roots: {
        label: 'Attestation roots',
        hint: 'JSON: certificates in PEM.',
        kind: 'json',
      },
    },
  },
};
