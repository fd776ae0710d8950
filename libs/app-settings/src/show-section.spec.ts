import { describe, expect, test } from '@jest/globals';
import { SECTIONS } from './all-sections.js';
import { showSection } from './show-section.js';

const section = {
  visibility: {
    plain: ['name', 'clients.id', 'extra.*'],
    urls: ['clients.callback'],
    secrets: ['clients.key'],
  },
};

describe.each(['settings', 'audit'])('for a reader of the %s', (reader) => {
  test.each([
    ['at the top', { password: 'hunter2' }],
    ['under a name that begins like a declared one', { nam: 'hunter2', name_2: 'hunter2' }],
    ['in an item of a list', { clients: [{ id: 'a', sealed_key: 'hunter2' }] }],
    ['inside a field that was declared as a plain value', { name: { token: 'hunter2' } }],
    ['in place of an object', { clients: ['hunter2'] }],
  ])('an undeclared secret %s does not show', (_where, value) => {
    expect(JSON.stringify(showSection(section, value, reader))).not.toContain('hunter2');
  });

  test.each(SECTIONS)('$name shows no field that it has not declared', (each) => {
    expect(showSection(each, { forgotten: 'hunter2' }, reader)).toEqual({});
  });

  test('a declared secret is masked, even if it was stored in clear', () => {
    const shown = showSection(section, { clients: [{ id: 'a', key: 'hunter2' }] }, reader);
    expect(shown).toEqual({ clients: [{ id: 'a', key: '****' }] });
  });

  test('a free-form object is shown whole, and a section that is not set as null', () => {
    const value = { extra: { digest: 1, url: 'https://a.example/?b' } };
    expect(showSection(section, value, reader)).toEqual(value);
    expect(showSection(section, undefined, reader)).toBeNull();
  });
});

test('the audit trail masks a URL that a reader of the settings must be able to write back', () => {
  const withUrl = (callback) => ({ clients: [{ callback }] });
  const stored = withUrl('https://a.example/?sealed_query=abc');
  expect(showSection(section, stored, 'settings')).toEqual(stored);
  expect(showSection(section, stored, 'audit')).toEqual(withUrl('https://a.example/?****'));
});
