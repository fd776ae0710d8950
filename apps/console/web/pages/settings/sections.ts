import type { Input, Schemas } from 'keyloom-sdk/browser';
import { api } from '../../session.js';

export type Values = Record<string, unknown>;

export interface Field {
  /** Absent for a field that holds the whole section, as JSON. */
  name?: string;
  label: string;
  hint?: string;
  kind: 'text' | 'number' | 'switch' | 'lines' | 'json' | readonly string[];
  /** What the API assumes when it is left out. */
  initial?: unknown;
}

/** What is edited and saved as one. Most sections have one, and code logins have one each. */
export interface Document {
  id: string;
  title?: string;
  values: Values | null;
  save: (values: Values) => Promise<Values>;
  remove?: () => Promise<unknown>;
}

export interface Section {
  /** Its name in the audit trail, and in the page's address. */
  name: NonNullable<NonNullable<Input<'listAuditEvents'>['query']>['section']>;
  label: string;
  about: string;
  fields: Field[];
  load: (appId: string) => Promise<Document[]>;
  /** The warnings that saving would give, where one could come too late to prevent a lockout. */
  preview?: (appId: string, values: Values) => Promise<string[]>;
}

type Call<Input> = (input: { appId: string } & Input) => Promise<Values>;

/** The server checks every body, so the page sends what was typed without a check of its own. */
function single<Body>(
  get: Call<unknown>,
  put: Call<{ body: Body }>,
  remove?: Call<unknown>,
): Section['load'] {
  return async (appId) => {
    const answer = await get({ appId });
    return [
      {
        id: 'only',
        values: ('config' in answer ? answer.config : answer) as Values | null,
        save: (values) => put({ appId, body: values as Body }),
        remove: remove && (() => remove({ appId })),
      },
    ];
  };
}

async function loadCodeLogins(appId: string): Promise<Document[]> {
  type Body = Schemas['CodeLoginSettings'];
  const { login_configs } = await api.listCodeLogins({ appId });
  return [
    ...login_configs.map(({ id: configId, ...values }): Document => ({
      id: configId,
      title: `Codes by ${values.channel_type === 'sms' ? 'SMS' : 'email'}`,
      values,
      save: (body) => api.setCodeLogin({ appId, configId, body: body as Body }),
      remove: () => api.deleteCodeLogin({ appId, configId }),
    })),
    {
      id: `new ${login_configs.length}`,
      title: login_configs.length > 0 ? 'Another code login' : undefined,
      values: null,
      save: (body) => api.createCodeLogin({ appId, body: body as Body }),
    },
  ];
}

const EACH = 'One on each line.';
const GRANTED_SCOPES: Field = {
  name: 'granted_scopes',
  label: 'Scopes granted at sign-in',
  hint: EACH,
  kind: 'lines',
};

const PASSKEY_FIELDS: Field[] = [
  {
    name: 'rp_id',
    label: 'Domain',
    hint: 'The relying party ID. If it changes, existing passkeys stop working.',
    kind: 'text',
  },
  {
    name: 'rp_name',
    label: 'Display name',
    hint: 'What a password manager calls your app.',
    kind: 'text',
  },
  {
    name: 'allowed_origins',
    label: 'Allowed origins',
    hint: `The sites that may use passkeys. ${EACH}`,
    kind: 'lines',
  },
  {
    name: 'login_enabled',
    label: 'Sign-in with a passkey',
    hint: 'While it is off, passkeys serve for step-ups only.',
    kind: 'switch',
  },
  {
    name: 'user_verification',
    label: 'User verification',
    hint: 'Whether the device must check a PIN, fingerprint or face.',
    kind: ['required', 'preferred', 'discouraged'],
  },
  {
    name: 'conditional_create',
    label: 'Automatic upgrades',
    hint: 'A password manager may add a passkey without a prompt.',
    kind: 'switch',
  },
  GRANTED_SCOPES,
  {
    name: 'attestation_preference',
    label: 'Attestation',
    hint: 'Whether to ask an authenticator to prove its model.',
    kind: ['none', 'indirect', 'direct', 'enterprise'],
  },
  {
    name: 'require_trusted_attestation',
    label: 'Require trusted attestation',
    hint: 'Refuses an authenticator that cannot prove its model.',
    kind: 'switch',
  },
  { name: 'use_metadata_service', label: 'Use the FIDO Metadata Service', kind: 'switch' },
  {
    name: 'aaguid_allowlist',
    label: 'Allowed authenticators',
    hint: `AAGUIDs. Empty allows all. ${EACH}`,
    kind: 'lines',
  },
  {
    name: 'aaguid_blocklist',
    label: 'Blocked authenticators',
    hint: `AAGUIDs. ${EACH}`,
    kind: 'lines',
  },
  {
    name: 'related_origins',
    label: 'Related origins',
    hint: `Your sites on other domains. ${EACH}`,
    kind: 'lines',
  },
  {
    name: 'allowed_top_origins',
    label: 'Pages that may frame a sign-in',
    hint: EACH,
    kind: 'lines',
  },
  { name: 'ios_apps', label: 'iOS apps', hint: `Team ID and bundle ID. ${EACH}`, kind: 'lines' },
  {
    name: 'android_apps',
    label: 'Android apps',
    hint: 'JSON: package names with their fingerprints.',
    kind: 'json',
    initial: [],
  },
  {
    name: 'attestation_roots',
    label: 'Attestation roots',
    hint: 'JSON: certificates in PEM.',
    kind: 'json',
    initial: [],
  },
];

function whole(hint: string, initial: Values): Field[] {
  return [{ label: 'Settings as JSON', hint, kind: 'json', initial }];
}

export const SECTIONS: Section[] = [
  {
    name: 'passkey',
    label: 'Passkeys',
    about: 'Where passkeys work, and which authenticators are accepted.',
    fields: PASSKEY_FIELDS,
    load: single(api.getPasskeySettings, api.setPasskeySettings, api.deletePasskeySettings),
    preview: async (appId, values) => {
      const body = { passkey: values as Schemas['PasskeySettings'] };
      return (await api.previewSettings({ appId, body })).warnings;
    },
  },
  {
    name: 'protection',
    label: 'Protection',
    about: 'Whether a weaker factor may change a user’s passkeys.',
    fields: [
      {
        name: 'level',
        label: 'Level',
        hint: 'Under strict, only a passkey or a recovery can add or remove a passkey once a user has one.',
        kind: ['compatible', 'strict'],
      },
      {
        name: 'guard_stranded_passkeys',
        label: 'Guard passkeys of another domain',
        hint: 'Under strict, a passkey that was made for another domain still keeps a password or code from adding a passkey or standing in for one. Switch it off while you move users to a new domain.',
        kind: 'switch',
      },
    ],
    load: single(api.getProtectionSettings, api.setProtectionSettings),
  },
  {
    name: 'tokens',
    label: 'Tokens',
    about: 'How long tokens and sessions last.',
    fields: [
      {
        name: 'access_token_ttl',
        label: 'Access token lifetime',
        hint: 'In seconds.',
        kind: 'number',
      },
      {
        name: 'refresh_token_ttl',
        label: 'Refresh token lifetime',
        hint: 'In seconds. A session ends if it is unused for this long.',
        kind: 'number',
      },
      {
        name: 'refresh_reuse_seconds',
        label: 'Refresh grace period',
        hint: 'In seconds. For this long, a replaced refresh token still works.',
        kind: 'number',
      },
    ],
    load: single(api.getTokenSettings, api.setTokenSettings),
  },
  {
    name: 'stepup',
    label: 'Step-up',
    about: 'What a user must do before a sensitive action.',
    fields: whole('The body of PUT config/stepup.', { allowed_scopes: [] }),
    load: single(api.getStepUpSettings, api.setStepUpSettings, api.deleteStepUpSettings),
  },
  {
    name: 'claims',
    label: 'Claims',
    about: 'What access tokens say about a user.',
    fields: whole('The body of PUT config/claims.', { mapping: {} }),
    load: single(api.getClaimsSettings, api.setClaimsSettings, api.deleteClaimsSettings),
  },
  {
    name: 'code_logins',
    label: 'Code logins',
    about: 'Signing in with a one-time code.',
    fields: [
      { name: 'channel_type', label: 'Channel', kind: ['email', 'sms'] },
      { name: 'code_size', label: 'Digits in a code', kind: 'number', initial: 6 },
      { name: 'is_default', label: 'Default for its channel', kind: 'switch' },
      { name: 'allow_signup', label: 'New users may sign up', kind: 'switch', initial: true },
      GRANTED_SCOPES,
    ],
    load: loadCodeLogins,
  },
  {
    name: 'delivery',
    label: 'Delivery',
    about: 'How one-time codes reach users.',
    fields: whole(
      'The body of PUT config/delivery. A masked secret is kept if you leave it as it is.',
      {},
    ),
    load: single(api.getDeliverySettings, api.setDeliverySettings),
  },
  {
    name: 'migration',
    label: 'Migration',
    about: 'Taking over sessions from your previous provider.',
    fields: whole('The body of PUT config/migration.', { session_validation_url: '' }),
    load: single(api.getMigrationSettings, api.setMigrationSettings, api.deleteMigrationSettings),
  },
];
