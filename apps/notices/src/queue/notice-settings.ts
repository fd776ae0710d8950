import { Injectable } from '@nestjs/common';
import type { NoticeKind } from '#libs/contracts';
import { EventFinder } from '#libs/event-store';
import { type App, type AppEvent, appStream, SETTINGS_CHANGES } from '#libs/streams';
import type { Logged } from '../domain/history.js';
import { switchedOnAt } from '../domain/switched-on.js';

/** Judges an event by the settings at its place in the log, however late it is read. */
@Injectable()
export class NoticeSettings {
  // `AppCopies` gives out the same object for as long as the app has not changed.
  private readonly known = new WeakMap<App, Map<NoticeKind, number>>();

  constructor(private readonly events: EventFinder) {}

  /** Whether the app has sent this kind from before that place until now. */
  async sends(app: App, kind: NoticeKind, sequence: number): Promise<boolean> {
    const since = this.known.get(app) ?? (await this.read(app));
    return (since.get(kind) ?? Infinity) < sequence;
  }

  private async read(app: App): Promise<Map<NoticeKind, number>> {
    const key = { appId: app.id, id: app.id };
    const changes = await this.events.ofTypes(appStream.name, key, SETTINGS_CHANGES);
    const since = switchedOnAt(changes as Logged<object>[] as Logged<AppEvent>[]);
    this.known.set(app, since);
    return since;
  }
}
