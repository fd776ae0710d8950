import { defineElements, directionOf, fill } from 'keyloom-sdk/elements';
import { useLayoutEffect, useMemo } from 'preact/hooks';
import { app, keyloom } from './app.js';
import { chooseLanguage, type Language } from './language.js';

export interface Words extends Language {
  say: (key: keyof Language['texts'], account?: string) => string;
}

/** A name's own direction must not reorder the sentence around it. */
const isolated = (name: string): string => `\u2068${name}\u2069`;

/** Puts the page and its elements into the user's language, or else the browser's or the app's. */
export function useLanguage(usersLocale: string | undefined): Words {
  const language = useMemo(
    () => chooseLanguage(app, [usersLocale, ...navigator.languages]),
    [usersLocale],
  );
  useLayoutEffect(() => {
    const { locale, texts } = language;
    Object.assign(document.documentElement, { lang: locale, dir: directionOf(locale) });
    document.title = `${texts[`page.${app.page}`]} – ${app.appName}`;
    defineElements(keyloom, { texts });
  }, [language]);
  return {
    ...language,
    say: (key, account = '') =>
      fill(language.texts[key], { app: isolated(app.appName), account: isolated(account) }),
  };
}
