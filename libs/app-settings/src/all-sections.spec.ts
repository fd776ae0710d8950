import { describe, expect, test } from '@jest/globals';
import { NESTED } from '#libs/validation';
import { SECTIONS } from './all-sections.js';

function fieldsOf(dto, parent = '') {
  const instance = new dto();
  return Object.keys(instance).flatMap((name) => {
    const nested = Reflect.getMetadata(NESTED, instance, name);
    return nested ? fieldsOf(nested.type, `${parent}${name}.`) : parent + name;
  });
}

test('no two sections have the same name', () => {
  expect(new Set(SECTIONS.map(({ name }) => name)).size).toBe(SECTIONS.length);
});

describe.each(SECTIONS.filter(({ dto }) => dto))('$name', ({ dto, visibility, form, prepare }) => {
  // A field that is never shown would be lost when someone reads the section and writes it back.
  test('its visibility names each field of a request once', () => {
    const declared = Object.values(visibility)
      .flat()
      .map((path) => path.replace(/\.\*$/, ''));
    const fields = fieldsOf(dto);
    expect(declared.filter((path) => fields.includes(path)).toSorted()).toEqual(fields.toSorted());
  });

  test('if it has secrets, it has a step that can seal them', () => {
    if (visibility.secrets) expect(prepare).toBeDefined();
  });

  test('its form names only fields that a request has', () => {
    const fields = Object.keys(new dto());
    expect(fields).toEqual(expect.arrayContaining(Object.keys(form?.fields ?? {})));
  });
});
