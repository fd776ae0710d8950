import { CATALOGS } from './catalog/catalogs.js';
import type { Sender } from './message.js';

const MAX_WISHES = 12;

/** A language tag in its usual spelling, or nothing if it is not well formed. */
export function canonicalTagOf(tag: string): string | undefined {
  try {
    return Intl.getCanonicalLocales(tag)[0];
  } catch {
    return undefined;
  }
}

/** `zh-Hant-TW`, then `zh-Hant`, then `zh`. */
export function withParents(tag: string): string[] {
  return tag.split('-').map((_, index, parts) => parts.slice(0, parts.length - index).join('-'));
}

/** The languages of an `Accept-Language` header, best first. */
export function acceptedLanguages(header = ''): string[] {
  return header
    .split(',', MAX_WISHES)
    .map((entry) => entry.split(';').map((part) => part.trim()))
    .map(([tag = '', weight = 'q=1']) => ({ tag, weight: Number(weight.slice(2)) }))
    .filter(({ weight }) => weight > 0)
    .sort((one, other) => other.weight - one.weight)
    .map(({ tag }) => tag);
}

/** The first of `wishes` that the app has messages in. Then its `default_locale`, then English. */
export function chooseLocale({ settings }: Sender, ...wishes: (string | undefined)[]): string {
  const offered = [...CATALOGS.keys(), ...Object.keys(settings.texts?.messages ?? {})];
  for (const wish of [...wishes, settings.pages?.default_locale]) {
    const tag = wish && canonicalTagOf(wish);
    const match = tag && closestTo(tag, offered);
    if (match) return match;
  }
  return 'en';
}

function closestTo(tag: string, offered: string[]): string | undefined {
  const writing = writingOf(tag);
  return (
    withParents(tag).find((each) => offered.includes(each)) ??
    offered.find((each) => writingOf(each) === writing)
  );
}

/** The same for `zh-TW` and `zh-Hant`, and for `nl-BE` and `nl-NL`. */
function writingOf(tag: string): string {
  const { language, script } = new Intl.Locale(tag).maximize();
  return `${language}-${script}`;
}
