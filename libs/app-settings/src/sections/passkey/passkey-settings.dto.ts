import { IsBoolean, IsIn, IsOptional } from 'class-validator';
import {
  ATTESTATION_PREFERENCES,
  CLONE_RESPONSES,
  LIMITS,
  type PasskeySettings,
  USER_VERIFICATIONS,
} from '#libs/contracts';
import {
  allOf,
  NestedList,
  Normalize,
  Scopes,
  Text,
  TextList,
  TextRule,
  Trimmed,
} from '#libs/validation';
import { normalizeRoot, problemWithRoot } from './attestation-root.js';
import {
  normalizeOrigin,
  normalizeRpId,
  problemWithAllowedOrigin,
  problemWithOrigin,
  problemWithPageUrl,
  problemWithRpId,
} from './relying-party.js';
import { AndroidAppDto, problemWithIosApp } from './native-app.dto.js';

function Aaguids(): PropertyDecorator {
  // Any 16 bytes: an AAGUID need not be an RFC 9562 UUID.
  const shape = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;
  return allOf(
    Normalize((text) => text.trim().toLowerCase()),
    TextList((text) => (shape.test(text) ? undefined : 'must be a UUID with hyphens'), 1000),
  );
}

function PageUrl(): PropertyDecorator {
  return allOf(IsOptional(), Trimmed(), TextRule(problemWithPageUrl));
}

export class PasskeySettingsDto implements PasskeySettings {
  @Normalize(normalizeRpId)
  @TextRule(problemWithRpId)
  rp_id!: string;

  @Trimmed()
  @Text(LIMITS.nameCharacters)
  rp_name!: string;

  @Normalize(normalizeOrigin)
  @TextList(problemWithAllowedOrigin, 100, 1)
  allowed_origins!: string[];

  @Trimmed()
  @IsIn(USER_VERIFICATIONS)
  user_verification: PasskeySettings['user_verification'] = 'required';

  @Trimmed()
  @IsIn(ATTESTATION_PREFERENCES)
  attestation_preference: PasskeySettings['attestation_preference'] = 'none';

  @IsBoolean()
  login_enabled: boolean = false;

  @Scopes()
  granted_scopes: string[] = [];

  @Aaguids()
  aaguid_allowlist: string[] = [];

  @Aaguids()
  aaguid_blocklist: string[] = [];

  @IsBoolean()
  require_trusted_attestation: boolean = false;

  @Normalize(normalizeRoot)
  @TextList(problemWithRoot, 50)
  attestation_roots: string[] = [];

  @IsBoolean()
  use_metadata_service: boolean = false;

  @Normalize(normalizeOrigin)
  @TextList(problemWithOrigin, 100)
  related_origins: string[] = [];

  @NestedList(AndroidAppDto, 20)
  android_apps: AndroidAppDto[] = [];

  @Trimmed()
  @TextList(problemWithIosApp, 20)
  ios_apps: string[] = [];

  @Normalize(normalizeOrigin)
  @TextList(problemWithOrigin, 100)
  allowed_top_origins: string[] = [];

  @IsBoolean()
  conditional_create: boolean = false;

  @PageUrl()
  enroll_url?: string;

  @PageUrl()
  manage_url?: string;

  @PageUrl()
  prf_usage_url?: string;

  @IsOptional()
  @IsIn(CLONE_RESPONSES)
  on_cloned_passkey?: PasskeySettings['on_cloned_passkey'];
}
