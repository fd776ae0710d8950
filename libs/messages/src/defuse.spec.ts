import { expect, test } from '@jest/globals';
import * as fc from 'fast-check';
import { findPhoneNumbersInText } from 'libphonenumber-js/max';
import { defuse } from './defuse.js';

test.each([
  '12.50',
  '12,50 €',
  '1,250.00 USD',
  '1.250,00',
  '1500.00',
  '12.500 KWD',
  '-0.99',
  'Zoë Müller & Söhne',
  'J. Smith',
  '12:30',
  '山田 太郎',
  'محمد',
])('%s stays as it is', (text) => {
  expect(defuse(text, 60)).toBe(text);
});

test.each([
  ['125000.50', "125'000.50"],
  ['1 250 000.50', '1_250_000.50'],
  ['1.250.000,50', '1_250_000,50'],
  ['0.00012345', "0.00'012'345"],
  ['DE89 3704 0044 0532 0130 00', 'DE89_3704_0044_0532_0130_00'],
])('the long number %s keeps its digits and its decimal point', (text, shown) => {
  expect(defuse(text, 60)).toBe(shown);
});

test.each([
  ['evil.example', 'evil. example'],
  ['https://evil.example/a', 'https: / /evil. example/a'],
  ['evil。example', 'evil. example'],
  ['evil.\u200bexample', 'evil. example'],
  ['www.1.example', 'www. 1. example'],
  ['192.0.2.1', '192_0_2_1'],
  ['help@evil.example', 'help@ evil. example'],
  ['\\\\host\\share', '\\ \\host\\share'],
  ['tel:+14155550123', "tel: +14'155'550'123"],
  ['+1 (415) 555-0123', '+1_415_555_0123'],
  ['555.0123', "555.0'123"],
  ['０３－１２３４－５６７８', '０３_１２３４_５６７８'],
  ['code 654321', "code 654'321"],
  ['65\u200b43\u206021', "654'321"],
  ['6 5 4 3 2 1', '6_5_4_3_2_1'],
  ['a"\r\n\r\nBcc: b', "a' Bcc: b"],
  ['\u202e05.21\u2066\u2028x', '05.21 x'],
  [`x${'\u0336'.repeat(50)}`, `x${'\u0336'.repeat(3)}`],
  ['😀'.repeat(61), `${'😀'.repeat(57)}...`],
])('%j is shown as %j', (text, shown) => {
  expect(defuse(text, 60)).toBe(shown);
});

test('no mixture of the parts of links, codes and phone numbers gives one', () => {
  const parts = fc.constantFrom(
    ...['evil', 'com', 'www', 'http', '.', '。', ':', '//', '@', '"', '\n', '\u200b', '\u202e'],
    ...['+1', '415', '555', '0123', '2', ' ', '-', '(', ')', '/'],
  );
  fc.assert(
    fc.property(fc.array(parts, { maxLength: 14, size: 'max' }), (chosen) => {
      const shown = defuse(chosen.join(''), 40);
      expect(shown).not.toMatch(/\.[a-z]|:\/|@[^\s.]|\d{5}|["\p{C}]/u);
      expect(findPhoneNumbersInText(shown, 'US')).toEqual([]);
      expect(shown.length).toBeLessThanOrEqual(40);
    }),
    { numRuns: 2000 },
  );
});
