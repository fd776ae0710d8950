import { Injectable } from '@nestjs/common';
import type { AppSettings } from '#libs/contracts';
import { EventStore } from '#libs/event-store';
import { type App, appStream } from '#libs/streams';
import { removeSection, type Section, setSection, type WriteMode } from './domain/app.js';

export interface SettingsAnswer {
  config: object | null;
  warnings?: string[];
}

@Injectable()
export class SettingsWriter {
  constructor(private readonly store: EventStore) {}

  async set<Name extends Section>(
    { id }: App,
    section: Name,
    value: NonNullable<AppSettings[Name]>,
    mode: WriteMode = 'replace',
  ): Promise<SettingsAnswer> {
    await this.store.execute(
      appStream,
      { appId: id, id },
      { decide: (app) => setSection(app, section, value, mode) },
    );
    return { config: value, warnings: [] };
  }

  async remove({ id }: App, section: Section): Promise<SettingsAnswer> {
    await this.store.execute(
      appStream,
      { appId: id, id },
      { decide: (app) => removeSection(app, section) },
    );
    return { config: null, warnings: [] };
  }
}
