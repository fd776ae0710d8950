import { directionOf, LANGUAGES, TEXTS } from 'keyloom-sdk/elements';
import type { PageData } from '#libs/contracts/browser';

export interface Language {
  locale: string;
  texts: typeof TEXTS;
}

function parse(tag: string | undefined): Intl.Locale | undefined {
  try {
    return tag ? new Intl.Locale(tag) : undefined;
  } catch {
    return undefined;
  }
}

/** Those of `offered` that someone who reads `wish` can read, from the least alike to the most. */
function readableTags(wish: Intl.Locale, offered: string[]): string[] {
  const { language, script } = wish.maximize();
  const likeness = (tag: string): number =>
    `${wish.baseName}-`.toLowerCase().startsWith(`${tag.toLowerCase()}-`) ? tag.length : 0;
  const readable = offered.filter((tag) => {
    const other = parse(tag)?.maximize();
    return other?.language === language && other.script === script;
  });
  // The texts for another region count only if the language has no others.
  const parents = readable.filter(likeness).sort((one, other) => likeness(one) - likeness(other));
  return parents.length > 0 ? parents : readable.slice(0, 1);
}

/** English that stands in for a right-to-left text keeps its own order, and so do the dates in it. */
function asLeftToRight(texts: typeof TEXTS): typeof TEXTS {
  const entries = Object.entries(texts).map(([key, text]) => [
    key,
    `\u2066${text.replace(/\{\w+\}/g, '\u2068$&\u2069')}\u2069`,
  ]);
  return Object.fromEntries(entries) as typeof TEXTS;
}

/** The first of `wishes` that there are texts for. Then the app's default, then English. */
export function chooseLanguage(
  { texts: own, defaultLocale }: Pick<PageData, 'texts' | 'defaultLocale'>,
  wishes: (string | undefined)[],
): Language {
  const offered = [...LANGUAGES.keys(), ...Object.keys(own)];
  const english = { ...TEXTS, ...own.en };
  for (const wish of [...wishes, defaultLocale].flatMap((tag) => parse(tag) ?? [])) {
    const tags = readableTags(wish, offered);
    if (tags.length === 0) continue;
    const locale = wish.baseName;
    const standIn = directionOf(locale) === 'rtl' ? asLeftToRight(english) : english;
    const base = LANGUAGES.get(wish.language) ?? standIn;
    return { locale, texts: tags.reduce((texts, tag) => ({ ...texts, ...own[tag] }), base) };
  }
  return { locale: 'en', texts: english };
}
