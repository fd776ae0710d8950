import { expect, test } from '@jest/globals';
import { acceptedLanguages, chooseLocale } from './choose-locale.js';

const app = {
  name: 'Bank',
  settings: {
    pages: { default_locale: 'fr-CA' },
    texts: { messages: { 'de-CH': {}, 'zh-Hant': {}, 'nl-NL': {} }, pages: { he: {} } },
  },
};

test.each([
  [['ja', 'de'], 'ja'],
  [[undefined, 'pt-BR'], 'pt'],
  [['sv', 'es-419'], 'es'],
  [['DE-ch-1996'], 'de-CH'],
  [['de-AT'], 'de'],
  [['nl-BE'], 'nl-NL'],
  [['zh-TW'], 'zh-Hant'],
  [['zh-CN'], 'fr'],
  [['he'], 'fr'],
  [['*', '', 'x-private', '__proto__', 'constructor'], 'fr'],
])('of the wishes %j, it chooses %s', (wishes, chosen) => {
  expect(chooseLocale(app, ...wishes)).toBe(chosen);
});

test('without a wish or a default that it has, it chooses English', () => {
  expect(chooseLocale({ name: 'Bank', settings: {} }, 'sv')).toBe('en');
});

test('Accept-Language is read by weight, without what it refuses', () => {
  const header = 'de;q=0.5, sv , ja;q=0, fr; q=0.9,es;q=high';
  expect(acceptedLanguages(header)).toEqual(['sv', 'fr', 'de']);
});
