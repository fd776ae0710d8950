// Firefox has no `Intl.Locale.getTextInfo`.
const RIGHT_TO_LEFT_SCRIPTS = ['Adlm', 'Arab', 'Hebr', 'Nkoo', 'Rohg', 'Syrc', 'Thaa'];

/** The `lang` that is in force at an element, or on the page. A server has none. */
export function pageLanguage(at?: Element): string | undefined {
  const marked = at?.closest('[lang]') ?? globalThis.document?.documentElement;
  return marked?.getAttribute('lang') || undefined;
}

/** The direction in which a language is written, for a `dir` attribute. */
export function directionOf(locale: string): 'ltr' | 'rtl' {
  try {
    const { script = '' } = new Intl.Locale(locale).maximize();
    return RIGHT_TO_LEFT_SCRIPTS.includes(script) ? 'rtl' : 'ltr';
  } catch {
    return 'ltr';
  }
}
