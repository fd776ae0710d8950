import { en, type TextKey } from './catalog/en.js';
import { LABEL_PREFIX, PLACEHOLDER } from './wording.js';

/** Without these, the reader could not act on the message. */
const REQUIRED = ['code', 'url'];

function placeholdersOf(text: string): string[] {
  return [...text.matchAll(PLACEHOLDER)].map(([, name = '']) => name);
}

/** What is wrong with an app's replacement for the text `key`, if anything. */
export function problemWithMessageText(key: string, text: string): string | undefined {
  const isShipped = Object.hasOwn(en, key);
  if (!isShipped && !key.startsWith(LABEL_PREFIX)) return 'is not the key of a message text';

  const known = new Set(['app', ...placeholdersOf(isShipped ? en[key as TextKey] : '')]);
  const used = placeholdersOf(text);
  if (used.some((name) => !known.has(name))) {
    return `has an unknown placeholder; it can use ${[...known].map((name) => `{${name}}`).join(', ')}`;
  }
  const missing = REQUIRED.find((name) => known.has(name) && !used.includes(name));
  return missing && `must contain {${missing}}`;
}
