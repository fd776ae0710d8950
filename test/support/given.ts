import { appStream, fold, passkeysStream, sessionStream, userStream } from '#libs/streams';

// Events for the given/when/then tests of rules that span several streams.
export const NOW = 1_800_000_000;
export const at = (seconds) => new Date((NOW + seconds) * 1000).toISOString();

const PASSKEY_SETTINGS = {
  rp_id: 'example.com',
  allowed_origins: ['https://example.com'],
  related_origins: [],
  android_apps: [],
  ios_apps: [],
  login_enabled: true,
  granted_scopes: [],
};

export const set = (section, value) => ({ type: 'app.settings.set', data: { section, value } });
export const passkeysSet = (changes) => set('passkey', { ...PASSKEY_SETTINGS, ...changes });
export const STRICT = set('protection', { level: 'strict' });

/** What `register` needs to make an event that can be appended. */
export const newPasskey = (id) => ({
  id,
  key: { public_key: 'key', rp_id: 'example.com' },
  authenticator: { aaguid: '', authenticator_name: '', attestation_trusted: false },
  ...{ signCount: 0, transports: [], backupState: false, personal: 'sealed' },
  ...{ createdAt: 1, lastUsedAt: 1 },
});

export const registered = (credential_id) => ({
  type: 'user.passkey.registered',
  data: { credential: { credential_id }, key: { rp_id: 'example.com' } },
});
export const removed = (credential_id, more) => ({
  type: 'user.passkey.deleted',
  data: { credential: { credential_id }, session_id: '', ...more },
});
export const emailAdded = {
  type: 'user.identifier.created',
  data: { identifier: { id: 'email', type: 'email_address' } },
};
export const emailRemoved = {
  type: 'user.identifier.deleted',
  data: { identifier: { id: 'email' } },
};
export const signedIn = (login_method, more) => ({
  type: 'user.session.created',
  data: {
    session_id: 'session',
    user_id: 'user',
    generation: 0,
    login_method,
    grants: [],
    created_at: at(0),
    ...more,
  },
});

/** The state of an app with passkeys, and of one user with a session, after these events. */
export function given(...events) {
  const all = [
    { type: 'app.created', data: { app_id: 'app' } },
    passkeysSet(),
    { type: 'user.created', data: { user_id: 'user' } },
    signedIn('login_token'),
    ...events,
  ];
  const stateOf = (stream, pattern) =>
    fold(
      stream,
      all.filter(({ type }) => pattern.test(type)),
    );
  return {
    app: stateOf(appStream, /^app\./),
    user: stateOf(userStream, /^user\.(created|identifier|access|recovery)/),
    passkeys: stateOf(passkeysStream, /^user\.passkey/),
    session: stateOf(sessionStream, /^user\.(session|stepup)/),
  };
}
