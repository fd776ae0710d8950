import {
  type CauseCode,
  type ErrorCode,
  KeyloomError,
  type Outcome,
} from '../shared/keyloom-error.js';
import { formatDeadline } from './dates.js';
import { DE } from './languages/de.js';
import { type FIRST_TEXTS, TEXTS } from './languages/en.js';
import { ES } from './languages/es.js';
import { FR } from './languages/fr.js';
import { JA } from './languages/ja.js';
import { PT } from './languages/pt.js';
import { pageLanguage } from './locale.js';

export { TEXTS };

export type TextKey = keyof typeof TEXTS;

/**
 * A table of texts. `scope.<scope>` is a step-up's title, `metadata.<key>` labels one of its values,
 * and an error is explained by the first of `cause.<cause>`, `error.<code>` and `error.<outcome>`.
 */
export type Texts = typeof FIRST_TEXTS &
  Partial<
    Record<
      | keyof typeof TEXTS
      | `scope.${string}`
      | `metadata.${string}`
      | `notice.${string}`
      | `error.${ErrorCode | Outcome}`
      | `cause.${CauseCode}`,
      string
    >
  >;

export type AllTexts = Texts & typeof TEXTS;

/** The texts in each language that comes with the SDK. All but `en` were translated by a model. */
export const LANGUAGES: ReadonlyMap<string, typeof TEXTS> = new Map(
  Object.entries({ en: TEXTS, de: DE, fr: FR, es: ES, pt: PT, ja: JA }),
);

/** The texts for a language tag such as `de-CH`, or else the English ones. */
export function textsIn(locale: string | undefined, replacements?: Partial<Texts>): AllTexts {
  const [language = ''] = (locale ?? '').toLowerCase().split(/[-_]/);
  return { ...(LANGUAGES.get(language) ?? TEXTS), ...replacements };
}

/**
 * What to tell the person about a failure of the SDK, with the next step where there is one. It is
 * in English unless you give a `locale`.
 *
 * @example message.textContent = explain(error, { 'error.cancelled': 'Nothing was paid.' });
 */
export function explain(
  error: unknown,
  replacements: Partial<Texts> = {},
  locale?: string,
): string {
  const texts = textsIn(locale, replacements);
  if (!(error instanceof KeyloomError)) return texts['error.failed'];
  const byCause = error.causeCode && texts[`cause.${error.causeCode}`];
  const text = byCause ?? texts[`error.${error.code}`] ?? texts[`error.${error.outcome}`];
  if (!error.retryAt) return text;
  return fill(text, { date: formatDeadline(error.retryAt, locale ?? pageLanguage()) });
}

/** Fills in a text's placeholders. One that has no value stays as it is. */
export function fill(text: string, values: Record<string, string>): string {
  return text.replace(/\{(\w+)\}/g, (placeholder, key: string) =>
    Object.hasOwn(values, key) ? String(values[key]) : placeholder,
  );
}

/** Keeps a name's own direction from reordering the sentence around it. */
export function isolate(name: string): string {
  return `\u2068${name}\u2069`;
}
