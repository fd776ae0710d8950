import { ApiError, type AppSettings, type PasskeySettings } from '#libs/contracts';
import type { StreamType } from './stream-type.js';

export interface App {
  id: string;
  name: string;
  settings: AppSettings;
}

export type AppEvent =
  | { type: 'app.created'; data: { app_id: string; name: string } }
  | { type: 'app.settings.set'; data: { section: keyof AppSettings; value: object } }
  | { type: 'app.settings.removed'; data: { section: keyof AppSettings } };

/** Written by `config`. */
export const appStream: StreamType<App | null, AppEvent> = {
  name: 'app',
  revision: 1,
  initial: null,
  evolve(app, { type, data }) {
    if (type === 'app.created') return { id: data.app_id, name: data.name, settings: {} };
    const value = type === 'app.settings.set' ? data.value : undefined;
    return app && { ...app, settings: { ...app.settings, [data.section]: value } };
  },
};

export function requirePasskeySettings(app: App): PasskeySettings {
  if (!app.settings.passkey) {
    throw new ApiError('passkey_not_configured', 'Passkeys are not configured for this app.');
  }
  return app.settings.passkey;
}
