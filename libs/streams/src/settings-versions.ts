import {
  DEFAULT_REUSE_SECONDS,
  isJsonObject,
  type JsonObject,
  type ManagementKey,
} from '#libs/contracts';
import type { LaterVersion } from './event-type.js';

function usesSettingsOfFormat2({ section, value }: JsonObject): boolean {
  const settings = isJsonObject(value) ? value : {};
  switch (section) {
    case 'protection':
      return true;
    case 'passkey':
      return (
        settings.conditional_create === true ||
        (Array.isArray(settings.allowed_top_origins) && settings.allowed_top_origins.length > 0)
      );
    case 'tokens':
      return (settings.refresh_reuse_seconds ?? DEFAULT_REUSE_SECONDS) !== DEFAULT_REUSE_SECONDS;
    default:
      return false;
  }
}

function usesSettingsOfFormat3({ section, value }: JsonObject): boolean {
  switch (section) {
    case 'management_keys':
      // Release 0.1.0 would take any key for an `admin` key that never expires.
      return (value as ManagementKey[]).some((key) => key.role ?? key.expires_at);
    case 'migration':
      return isJsonObject(value) && value.issuer !== undefined;
    case 'delivery':
      return isJsonObject(value) && isJsonObject(value.sms) && value.sms.twilio !== undefined;
    default:
      return false;
  }
}

function usesSettingsOfFormat5({ section, value }: JsonObject): boolean {
  return section === 'protection' && isJsonObject(value) && value.guard_stranded_passkeys === true;
}

/** The later versions of `app.settings.set`. Each stops the releases that could not enforce a setting. */
export const SETTINGS_VERSIONS: LaterVersion[] = [
  { isNeededBy: usesSettingsOfFormat2 },
  { isNeededBy: usesSettingsOfFormat3 },
  { isNeededBy: usesSettingsOfFormat5 },
];
