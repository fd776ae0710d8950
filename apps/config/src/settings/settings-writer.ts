import { Injectable } from '@nestjs/common';
import type { AppSettings } from '#libs/contracts';
import { EventStore } from '#libs/event-store';
import { type App, type AppEvent, appStream } from '#libs/streams';
import { removeSection, type SectionName, setSection, type WriteMode } from '../domain/app.js';

type Value<Name extends SectionName> = NonNullable<AppSettings[Name]>;

@Injectable()
export class SettingsWriter {
  constructor(private readonly store: EventStore) {}

  set<Name extends SectionName>(
    app: App,
    section: Name,
    value: Value<Name>,
    mode: WriteMode = 'replace',
  ): Promise<void> {
    return this.execute(app, (latest) => setSection(latest, section, value, mode));
  }

  change<Name extends SectionName>(
    app: App,
    section: Name,
    change: (old: AppSettings[Name] | undefined) => Value<Name>,
  ): Promise<void> {
    return this.execute(app, (latest) =>
      setSection(latest, section, change(latest?.settings[section]), 'replace'),
    );
  }

  remove(app: App, section: SectionName): Promise<void> {
    return this.execute(app, (latest) => removeSection(latest, section));
  }

  private async execute({ id }: App, decide: (latest: App | null) => AppEvent[]): Promise<void> {
    await this.store.execute(appStream, { appId: id, id }, { decide });
  }
}
