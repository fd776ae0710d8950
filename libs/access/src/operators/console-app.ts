import { type AppSettings, CONSOLE_APP_ID } from '#libs/contracts';
import type { App } from '#libs/streams';

export const CONSOLE_PATH = '/console';
/** What an operator steps up to before a sensitive change. */
export const CONFIRM_SCOPE = 'console:confirm';

const CONFIRMED_FOR_SECONDS = 120;
const IDLE_SECONDS = 2 * 3600;

/** It has no stream, so nothing can list it or change its settings. */
export interface ConsoleApp extends App {
  consoleUrl: string;
}

export function isConsoleApp(app: App | undefined): app is ConsoleApp {
  return app !== undefined && 'consoleUrl' in app;
}

/** The reserved app of a console that is served from this origin. */
export function consoleApp(consoleUrl: string): ConsoleApp {
  const rpId = new URL(consoleUrl).hostname;
  const name = 'Keyloom console';
  const settings: AppSettings = {
    protection: { level: 'strict' },
    tokens: { access_token_ttl: 300, refresh_token_ttl: IDLE_SECONDS },
    passkey: {
      rp_id: rpId,
      rp_name: name,
      allowed_origins: [consoleUrl],
      user_verification: 'required',
      attestation_preference: 'none',
      login_enabled: true,
      granted_scopes: [],
      aaguid_allowlist: [],
      aaguid_blocklist: [],
      require_trusted_attestation: false,
      attestation_roots: [],
      use_metadata_service: false,
      related_origins: [],
      android_apps: [],
      ios_apps: [],
    },
    stepup: {
      step_keys: [],
      allowed_scopes: [
        {
          scope: CONFIRM_SCOPE,
          mode: 'direct',
          direct: {
            identifier_types: ['passkey'],
            status: 'review',
            grant_mode: 'session-bound',
            granted_for: CONFIRMED_FOR_SECONDS,
            steps: [{ order: 1, key: 'verify_passkey', expiration_duration: 300 }],
          },
        },
      ],
    },
    // These are for the page to show. The server reads the role from the log.
    claims: {
      mapping: {
        email: { $input: 'emails', $type: 'string' },
        login_method: { $input: 'login_method', $type: 'string' },
        role: { $custom_claim: 'role' },
        app_id: { $custom_claim: 'app_id' },
      },
    },
  };
  return { id: CONSOLE_APP_ID, name, settings, firstRpIds: [rpId], consoleUrl };
}
