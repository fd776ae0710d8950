import { expect, test } from '@jest/globals';
import { currentSchemaVersion, upcast } from './upcast.js';

const upcasters = { renamed: [({ a }) => ({ b: a }), ({ b }) => ({ c: b })] };

test('an event of any older version is brought to the current one', () => {
  expect(currentSchemaVersion('renamed', upcasters)).toBe(3);
  const stored = [{ a: 1 }, { b: 1 }, { c: 1 }];
  const read = stored.map((data, index) => upcast('renamed', index + 1, data, upcasters));
  expect(read).toEqual([{ c: 1 }, { c: 1 }, { c: 1 }]);
});

test('an event of a newer version is refused, not misread', () => {
  expect(() => upcast('renamed', 4, {}, upcasters)).toThrow('newer release');
});
