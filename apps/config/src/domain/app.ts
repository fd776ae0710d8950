import { ApiError, type AppSettings } from '#libs/contracts';
import type { App, AppEvent, SectionValue } from '#libs/streams';

export type SectionName = keyof AppSettings;
export type WriteMode = 'create' | 'replace';

export function createApp(app: App | null, id: string, name: string): AppEvent[] {
  if (app) throw new ApiError('conflict', `An app with the id ${id} already exists.`);
  return [{ type: 'app.created', data: { app_id: id, name } }];
}

export function setSection(
  app: App | null,
  section: SectionName,
  value: SectionValue,
  mode: WriteMode,
): AppEvent[] {
  const current = app?.settings[section];
  if (current && mode === 'create') {
    throw new ApiError('conflict', `This app already has ${section} settings. PUT replaces them.`);
  }
  const isUnchanged = JSON.stringify(current) === JSON.stringify(value);
  return isUnchanged ? [] : [{ type: 'app.settings.set', data: { section, value } }];
}

export function removeSection(app: App | null, section: SectionName): AppEvent[] {
  return app?.settings[section] ? [{ type: 'app.settings.removed', data: { section } }] : [];
}
