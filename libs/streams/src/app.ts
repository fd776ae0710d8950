import { z } from 'zod';
import { sectionNamed, SECTIONS } from '#libs/app-settings';
import {
  ApiError,
  type AppSettings,
  DEFAULT_TOKEN_SETTINGS,
  NewerRelease,
  type PasskeySettings,
  PROTECTION_LEVELS,
  type TokenSettings,
} from '#libs/contracts';
import type { EventOf, EventTypes } from './event-type.js';
import { SETTINGS_VERSIONS } from './settings-versions.js';
import type { StreamType } from './stream-type.js';

export interface App {
  id: string;
  name: string;
  settings: AppSettings;
  /** The first `rp_id` that was set, and the second if it has ever changed. */
  firstRpIds: string[];
  /** While the pages are on. It can follow `PUBLIC_URL`, so `findApp` adds it and no log has it. */
  pagesOrigin?: string;
  /** Whether `on_cloned_passkey` has ever been `quarantine`, so that a passkey may be in one. */
  hasUsedQuarantine?: true;
}

/** The settings of any one section. */
export type SectionValue = NonNullable<AppSettings[keyof AppSettings]>;

const section = z.enum(SECTIONS.map(({ name }) => name));

export const APP_EVENTS = {
  'app.created': { data: z.object({ app_id: z.string(), name: z.string() }) },
  'app.settings.set': {
    data: z.object({ section }),
    privateData: z.object({
      value: z.custom<SectionValue>((value) => value && typeof value === 'object'),
    }),
    laterVersions: SETTINGS_VERSIONS,
  },
  'app.settings.removed': { data: z.object({ section }) },
} satisfies EventTypes;

export type AppEvent = EventOf<typeof APP_EVENTS>;

function evolve(app: App | null, event: AppEvent): App | null {
  switch (event.type) {
    case 'app.created':
      return { id: event.data.app_id, name: event.data.name, settings: {}, firstRpIds: [] };
    case 'app.settings.set':
      return app && withSection(app, event.data.section, event.data.value);
    case 'app.settings.removed':
      return app && withSection(app, event.data.section, undefined);
  }
}

function withSection(app: App, section: keyof AppSettings, value: unknown): App {
  if (!sectionNamed(section)) throw new NewerRelease(`the setting ${section}`);
  const settings: AppSettings = { ...app.settings, [section]: value };
  const level = settings.protection?.level;
  if (level && !PROTECTION_LEVELS.includes(level)) throw new NewerRelease(`the level ${level}`);

  const rpIds = new Set([...app.firstRpIds, ...(settings.passkey ? [settings.passkey.rp_id] : [])]);
  const changed = { ...app, settings, firstRpIds: [...rpIds].slice(0, 2) };
  return quarantinesClones(changed) ? { ...changed, hasUsedQuarantine: true } : changed;
}

/** Written by `config`. Every request loads it, so every change is followed by a snapshot. */
export const appStream: StreamType<App | null, AppEvent> = {
  name: 'app',
  events: APP_EVENTS,
  // Revision 4 has nine sections and three later versions. Each further one raises it, so that no
  // snapshot carries an older release past settings that it does not know.
  revision: 4 + (SECTIONS.length - 9) + (SETTINGS_VERSIONS.length - 3),
  compatibleRevision: 3,
  snapshotEvery: 1,
  initial: null,
  evolve,
};

/** Whether the app's protection level is `strict`. */
export function isStrict(app: App): boolean {
  return app.settings.protection?.level === 'strict';
}

/** Whether a cloned passkey is stopped, and not only reported. */
export function quarantinesClones(app: App): boolean {
  return app.settings.passkey?.on_cloned_passkey === 'quarantine';
}

/** Whether anything follows from a cloned passkey, so that a ceremony must note when it began. */
export function watchesForClones(app: App): boolean {
  return quarantinesClones(app) || app.settings.notices?.send.includes('passkey_cloned') === true;
}

/** With the defaults of the fields that were never set. */
export function tokenSettingsOf(app: App): TokenSettings {
  return { ...DEFAULT_TOKEN_SETTINGS, ...app.settings.tokens };
}

/** The app's passkey settings, or a 403 `passkey_not_configured`. */
export function requirePasskeySettings(app: App): PasskeySettings {
  if (!app.settings.passkey) {
    throw new ApiError('passkey_not_configured', 'Passkeys are not configured for this app.');
  }
  return app.settings.passkey;
}

/** Whether some of the app's passkeys may be for another `rp_id` than today's. */
export function hasChangedRpId(app: App): boolean {
  return app.firstRpIds.length > 1;
}
