/** The root of the management API. */
export const APPS_BASE = '/v2/session/apps';
/** The prefix of one app's management routes. All of them need a management key. */
export const MANAGEMENT_BASE = `${APPS_BASE}/:appId`;
/** The prefix of an app's public routes: the frontend API and the well-known files. */
export const APP_ROOT = '/apps/:appId';
/** The prefix of the routes that an app's pages call. Each declares its `sender`. */
export const FRONTEND_BASE = `${APP_ROOT}/v1/session`;
/** The prefix of the pages that Keyloom serves to an app's users. No API document lists them. */
export const PAGES_BASE = `${APP_ROOT}/pages`;

export function isManagementPath(path: string): boolean {
  return path.startsWith('/v2/');
}

/** As opposed to health, metrics, the reference page and the playground. */
export function isApiPath(path: string): boolean {
  return isManagementPath(path) || path.startsWith('/apps/');
}
