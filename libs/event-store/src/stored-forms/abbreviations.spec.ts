import { expect, test } from '@jest/globals';
import * as fc from 'fast-check';
import { abbreviate, expand } from './abbreviations.js';

const CHROME =
  'Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/143.0.0.0 Safari/537.36';

test('the codes are those that have been stored', () => {
  const json = JSON.stringify({ ip: '192.0.2.1', user_agent: CHROME });
  expect(abbreviate(json)).toBe('\x01192.0.2.1\x02\x03\x09\x0c143\x0e"}');
});

test('any user agent comes back as it was, abbreviated or not', () => {
  const part = fc.oneof(
    fc.string({ unit: 'binary' }),
    fc.constantFrom(CHROME, 'Chrome/', '\x01', '\\'),
  );
  const property = fc.property(fc.array(part), (parts) => {
    const json = JSON.stringify({ ip: '', user_agent: parts.join('') });
    expect([expand(abbreviate(json)), expand(json)]).toEqual([json, json]);
  });
  fc.assert(property, { seed: 1 });
});
