import type { PageName } from './browser/index.js';

export interface PagesSettings {
  /** The origin of the pages, if it is not that of `PUBLIC_URL`. */
  url?: string;
  accent?: string;
  /** A PNG or JPEG as a data URL. */
  logo?: string;
  support_url?: string;
  return_urls: string[];
  default_locale: string;
}

/** The origin that serves the pages. */
export function pagesOriginOf({ url }: PagesSettings, publicUrl: string): string {
  return url ?? new URL(publicUrl).origin;
}

/** The address of a page. A token travels in the fragment, which reaches no server's log. */
export function pageUrlOf(
  { url }: PagesSettings,
  where: { publicUrl: string; appId: string; page: PageName; token?: string },
): string {
  const address = `${url ?? where.publicUrl}/apps/${where.appId}/pages/${where.page}`;
  return where.token ? `${address}#${where.token}` : address;
}
