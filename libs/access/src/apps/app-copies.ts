import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { CONSOLE_APP_ID, DNS_LABEL } from '#libs/contracts';
import { EventStore } from '#libs/event-store';
import { Settings } from '#libs/settings';
import { type App, appStream } from '#libs/streams';
import { findApp } from './find-app.js';

const MAX_APPS = 1000;

/** Keeps a copy of each app, which is checked against the log whenever its settings are needed. */
@Injectable()
export class AppCopies {
  private readonly copies = new LRUCache<string, { app: App; lastEventId: string }>({
    max: MAX_APPS,
  });

  constructor(
    private readonly store: EventStore,
    private readonly settings: Settings,
  ) {}

  /** The app as it is now. */
  async find(id: string): Promise<App | undefined> {
    if (id === CONSOLE_APP_ID || !DNS_LABEL.test(id)) return findApp(this.store, this.settings, id);
    const lastEventId = await this.store.lastEventId(appStream, { appId: id, id });
    if (!lastEventId) return undefined;
    const copy = this.copies.get(id);
    if (copy?.lastEventId === lastEventId) return copy.app;
    // Read after that id, so the copy is never older than its label says.
    const app = await findApp(this.store, this.settings, id);
    if (app) this.copies.set(id, { app, lastEventId });
    return app;
  }
}
