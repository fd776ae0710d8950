/** The pages that Keyloom serves for an app. */
export const PAGE_NAMES = ['account', 'recover', 'not-me'] as const;

export type PageName = (typeof PAGE_NAMES)[number];

/** All that the server tells one of them. It is the same for every visitor. */
export interface PageData {
  page: PageName;
  /** Where the page belongs, and calls the API: `PUBLIC_URL`, or the pages' own `url`. */
  url: string;
  appId: string;
  appName: string;
  logo?: string;
  accent?: string;
  supportUrl?: string;
  returnUrls: string[];
  defaultLocale: string;
  /** The app's replacements, by language tag and then by key. */
  texts: Record<string, Record<string, string>>;
  hasPasskeySignIn: boolean;
  hasRecovery: boolean;
}
