import { hashJson } from './hash-json.js';
import type { JsonObject } from './json.js';
import type { ManagementKey } from './management-access.js';

/** The scope that adding or removing a passkey needs. A registration spends it. */
export const PASSKEY_WRITE_SCOPE = 'prld:passkey:write';

export const USER_VERIFICATIONS = ['required', 'preferred', 'discouraged'] as const;
export const ATTESTATION_PREFERENCES = ['none', 'indirect', 'direct', 'enterprise'] as const;
export const CLONE_RESPONSES = ['report', 'quarantine'] as const;

export interface PasskeySettings {
  rp_id: string;
  rp_name: string;
  allowed_origins: string[];
  user_verification: (typeof USER_VERIFICATIONS)[number];
  attestation_preference: (typeof ATTESTATION_PREFERENCES)[number];
  login_enabled: boolean;
  granted_scopes: string[];
  aaguid_allowlist: string[];
  aaguid_blocklist: string[];
  require_trusted_attestation: boolean;
  /** PEM. */
  attestation_roots: string[];
  use_metadata_service: boolean;
  related_origins: string[];
  android_apps: AndroidApp[];
  ios_apps: string[];
  /** Pages that may frame a ceremony. Absent from settings that were stored before it existed. */
  allowed_top_origins?: string[];
  /** Admits an automatic upgrade whatever `user_verification` is. It may be absent likewise. */
  conditional_create?: boolean;
  /** The pages that `/.well-known/passkey-endpoints` names. */
  enroll_url?: string;
  manage_url?: string;
  prf_usage_url?: string;
  /** Absent means `report`. */
  on_cloned_passkey?: (typeof CLONE_RESPONSES)[number];
}

export interface AndroidApp {
  package_name: string;
  sha256_cert_fingerprints: string[];
}

/** The identifier types that can receive a code. */
export const CONTACT_TYPES = ['email_address', 'phone_number'] as const;
export const IDENTIFIER_TYPES = [...CONTACT_TYPES, 'passkey'] as const;
export const GRANT_MODES = ['single-use', 'session-bound', 'profile-bound'] as const;
export const STEP_UP_STATUSES = ['continue', 'review', 'block'] as const;
/** The step keys that need no entry in `step_keys`. */
export const BUILT_IN_STEPS = ['verify_passkey', 'verify_sms', 'verify_email'];

export type ContactType = (typeof CONTACT_TYPES)[number];
export type IdentifierType = (typeof IDENTIFIER_TYPES)[number];
export type GrantMode = (typeof GRANT_MODES)[number];

export interface Step {
  order: number;
  key: string;
  expiration_duration: number;
}

/** What a step-up asks for and grants, as a direct entry or a delegation hook gives it. */
export interface StepUpDecision {
  status: (typeof STEP_UP_STATUSES)[number];
  /** Absent only where the status is `block`. */
  grant_mode?: GrantMode;
  granted_for?: number;
  steps: Step[];
}

export interface DirectEntry extends StepUpDecision {
  identifier_types: IdentifierType[];
  /** In seconds. Younger passkeys are neither offered nor accepted. */
  min_passkey_age?: number;
}

export const ENTRY_MODES = ['direct', 'delegated', 'managed'] as const;

/** The scopes that add an identifier to the user, once a code sent to it is confirmed. */
export const MANAGED_SCOPES = new Map<string, ContactType>([
  ['prld:email:register', 'email_address'],
  ['prld:phone:register', 'phone_number'],
]);

/** One entry of `allowed_scopes`. */
export interface ScopeEntry {
  scope: string;
  mode: (typeof ENTRY_MODES)[number];
  direct?: DirectEntry;
  delegated?: { delegation_hook: string };
}

export interface StepUpSettings {
  jwks_url?: string;
  step_keys: { key: string; description?: string }[];
  allowed_scopes: ScopeEntry[];
}

export const CHANNELS = ['sms', 'email'] as const;
/** The delivery channel of each identifier type. */
export const CHANNEL_OF = { email_address: 'email', phone_number: 'sms' } as const;
export const DEFAULT_CODE_SIZE = 6;

export type Channel = (typeof CHANNELS)[number];

export interface CodeLoginConfig {
  id: string;
  config_type: string;
  channel_type: Channel;
  is_default: boolean;
  granted_scopes: string[];
  code_size: number;
  allow_signup: boolean;
}

export interface SmtpSettings {
  /** With its password masked. */
  smtp_url: string;
  from: string;
  sealed_password?: string;
}

export interface TwilioSettings {
  account_sid: string;
  /** With it, the token is this API key's secret. */
  api_key_sid?: string;
  /** Always `SECRET_MASK`. */
  auth_token: string;
  sealed_auth_token: string;
  from?: string;
  messaging_service_sid?: string;
  base_url?: string;
}

export interface DeliverySettings {
  email?: SmtpSettings | { hook_url: string };
  sms?: { hook_url: string } | { twilio: TwilioSettings };
}

/** The OpenID Connect provider whose ID tokens `migration` takes. */
export interface IdentityProvider {
  issuer: string;
  audience: string | string[];
  jwks_url?: string;
  subject_claim?: string;
  trust_addresses?: boolean;
}

/** The ids of the app's clients at the provider. */
export function audiencesOf({ audience }: IdentityProvider): string[] {
  return [audience].flat();
}

/** The claim that becomes a user's external id. */
export function subjectClaimOf({ subject_claim }: IdentityProvider): string {
  return subject_claim ?? 'sub';
}

export type MigrationSettings = ({ session_validation_url: string } | IdentityProvider) & {
  granted_scopes: string[];
};

/** Names whoever vouches for a migration, so that a login in flight can tell that it has changed. */
export function migrationSourceOf(settings: MigrationSettings): string {
  if ('session_validation_url' in settings) return settings.session_validation_url;
  const source = [settings.issuer, settings.audience, settings.jwks_url];
  const claim = subjectClaimOf(settings);
  // For `sub`, it is the name that release 0.2.0 computes.
  return hashJson(claim === 'sub' ? source : [...source, claim]);
}

export interface ClaimsSettings {
  mapping: JsonObject;
}

/** The types that each claim input can take. The first is its default. */
export const CLAIM_INPUT_TYPES = {
  has_passkey: ['bool', 'int', 'string'],
  passkey_count: ['int', 'bool', 'string'],
  user_id: ['string', 'uuid', 'string-array'],
  session_id: ['string', 'uuid', 'string-array'],
  external_id: ['string', 'uuid', 'int', 'string-array'],
  emails: ['string-array', 'string'],
  phone_numbers: ['string-array', 'string'],
  ip: ['string', 'string-array'],
  login_method: ['string', 'string-array'],
} as const;

export type ClaimInput = keyof typeof CLAIM_INPUT_TYPES;
export type ClaimType = (typeof CLAIM_INPUT_TYPES)[ClaimInput][number];

export interface TokenSettings {
  access_token_ttl: number;
  refresh_token_ttl: number;
  /** How long a replaced refresh token still gets its successor. */
  refresh_reuse_seconds: number;
}

/** The default of `refresh_reuse_seconds`. */
export const DEFAULT_REUSE_SECONDS = 30;

export const DEFAULT_TOKEN_SETTINGS: TokenSettings = {
  access_token_ttl: 900,
  refresh_token_ttl: 2_592_000,
  refresh_reuse_seconds: DEFAULT_REUSE_SECONDS,
};

export const PROTECTION_LEVELS = ['compatible', 'strict'] as const;

export interface ProtectionSettings {
  level: (typeof PROTECTION_LEVELS)[number];
  /** Under `strict`, passkeys for another `rp_id` still keep every weaker factor out. */
  guard_stranded_passkeys?: boolean;
}

export interface RecoverySettings {
  wait_seconds: number;
}

/**
 * An app's settings by section. A section that was never set is absent. Each description in
 * `libs/app-settings` adds its own key to this interface.
 */
export interface AppSettings {
  management_keys?: ManagementKey[];
}
