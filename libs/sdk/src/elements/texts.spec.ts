import { describe, expect, test } from '@jest/globals';
import { build } from 'esbuild';
import { KeyloomError } from '../shared/keyloom-error.js';
import { explain, LANGUAGES, TEXTS } from './texts.js';

const placeholdersOf = (texts) =>
  Object.fromEntries(
    Object.entries(texts).map(([key, text]) => [
      key,
      text && (text.match(/\{\w+\}/g) ?? []).sort(),
    ]),
  );

describe.each(['en', 'de', 'fr', 'es', 'pt', 'ja'])('%s', (language) => {
  const texts = LANGUAGES.get(language);

  test('has every key, with the same placeholders', () => {
    expect(placeholdersOf(texts)).toEqual(placeholdersOf(TEXTS));
  });

  // Someone who controls the page by voice says what they see.
  test("a button's label for screen readers holds its visible text", () => {
    for (const key of ['rename', 'remove', 'release', 'sessions.end']) {
      expect(texts[`${key}Named`].toLowerCase()).toContain(texts[key].toLowerCase());
    }
  });
});

test('explain falls back to English, and copes with a lang that is no tag', () => {
  const cancelled = new KeyloomError('cancelled', '');
  expect(explain(cancelled, {}, 'it')).toBe(TEXTS['error.cancelled']);
  const tooNew = new KeyloomError('passkey_too_new', '', { retryAt: 1_800_000_000 });
  expect(explain(tooNew, {}, 'de_DE')).toMatch(/Ab .*2027.* können/);
});

test('a bundle of the browser client holds no texts', async () => {
  const hasTexts = async (entry) => {
    const entryPoints = [`libs/sdk/src/${entry}/index.ts`];
    const { metafile } = await build({ entryPoints, bundle: true, write: false, metafile: true });
    return Object.keys(metafile.inputs).some((path) => path.includes('/languages/'));
  };
  expect([await hasTexts('browser'), await hasTexts('elements')]).toEqual([false, true]);
});
