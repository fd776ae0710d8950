import { Keyloom } from 'keyloom-sdk/browser';
import type { PageData } from '#libs/contracts/browser';

export const app = JSON.parse(document.getElementById('page-data')?.textContent ?? '') as PageData;

/** The application itself may be on this origin, and its session must stay as it is. */
export const keyloom = new Keyloom({ url: app.url, appId: app.appId, sessionName: 'pages' });

/** The address that was asked for, if it is listed exactly so, or else the first that is listed. */
export function returnUrl(wanted?: string | null): string | undefined {
  return app.returnUrls.find((url) => url === wanted) ?? app.returnUrls[0];
}
