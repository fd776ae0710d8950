import { CONSOLE_APP_ID, DNS_LABEL, pagesOriginOf } from '#libs/contracts';
import type { EventStore } from '#libs/event-store';
import type { Settings } from '#libs/settings';
import { type App, appStream } from '#libs/streams';
import { consoleApp } from '../operators/console-app.js';

/** An app straight from the log, so that a setting is in force as soon as its write has answered. */
export async function findApp(
  store: EventStore,
  { consoleUrl, publicUrl }: Settings,
  appId: string,
): Promise<App | undefined> {
  if (!DNS_LABEL.test(appId)) return undefined;
  const stored = await store.load(appStream, { appId, id: appId });
  const pages = stored?.settings.pages;
  if (pages) return { ...stored, pagesOrigin: pagesOriginOf(pages, publicUrl) };
  // Release 0.1.0 may have given the reserved id away. That app's users are no operators.
  if (stored) return stored;
  return appId === CONSOLE_APP_ID && consoleUrl ? consoleApp(consoleUrl) : undefined;
}
