import { type JsonObject, PASSKEY_WRITE_SCOPE } from '#libs/contracts';

export const DEMO_APP_ID = 'keyloom-playground';

function entry(scope: string, identifierType: string, step?: string): JsonObject {
  const steps = step ? [{ order: 1, key: step, expiration_duration: 300 }] : [];
  const direct = {
    identifier_types: [identifierType],
    status: step ? 'review' : 'continue',
    grant_mode: 'single-use',
    granted_for: 300,
    steps,
  };
  return { scope, mode: 'direct', direct };
}

/** The bodies for `config/<section>`. */
export function demoSettings(origin: string): Record<string, JsonObject> {
  return {
    passkey: {
      rp_id: 'localhost',
      rp_name: 'Keyloom playground',
      allowed_origins: [origin],
      login_enabled: true,
    },
    stepup: {
      allowed_scopes: [
        entry('transfer:write', 'passkey', 'verify_passkey'),
        entry(PASSKEY_WRITE_SCOPE, 'passkey', 'verify_passkey'),
        entry(PASSKEY_WRITE_SCOPE, 'email_address'),
      ],
    },
    claims: {
      mapping: {
        has_passkey: { $input: 'has_passkey', $type: 'bool' },
        email: { $input: 'emails', $type: 'string' },
        login_method: { $input: 'login_method', $type: 'string' },
      },
    },
  };
}
