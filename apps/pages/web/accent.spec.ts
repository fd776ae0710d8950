import { expect, test } from '@jest/globals';
import axe from 'axe-core';
import { accentProperties } from './accent.js';

const { Color, getContrast } = axe.commons.color;
const contrastOf = (...colours) =>
  getContrast(...colours.map((text) => new Color().parseString(text)));

test('whatever the accent, buttons and links can be read in light and in dark', () => {
  const digits = [...'0369cf'];
  const accents = digits.flatMap((r) => digits.flatMap((g) => digits.map((b) => `#${r}${g}${b}`)));
  const unreadable = accents.filter((accent) => {
    const [button, label, link] = Object.values(accentProperties(accent)).map((pair) =>
      pair.match(/rgb\([^)]+\)/g),
    );
    return ['#f3f5f8', '#232934'].some(
      (page, scheme) =>
        contrastOf(button[scheme], label[scheme]) < 4.5 || contrastOf(page, link[scheme]) < 4.5,
    );
  });
  expect(unreadable).toEqual([]);
});
