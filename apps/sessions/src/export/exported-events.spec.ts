import { expect, test } from '@jest/globals';
import * as streams from '#libs/streams';
import { EVENT_TYPES, SEALED_FIELD } from '#libs/streams';
import { EXPORTED_STREAMS, toExportedEvent } from './exported-events.js';

const ABOUT_NO_USER = ['app', 'webhooks'];
const STREAMS = Object.values(streams).filter((each) => each.evolve);

// The export is given whatever a sealed field holds, and here that is the field's path.
const cipher = { open: (path) => ({ value: `opened ${path}` }) };

/** A value with every field of a schema. The paths of the sealed ones are added to `found`. */
function sampleOf(schema, found, path = 'data') {
  if (schema === SEALED_FIELD) return (found.push(path), path);
  const { shape, element, innerType, options } = schema.def;
  if (innerType) return sampleOf(innerType, found, path);
  if (element) return [sampleOf(element, found, path)];
  if (options) return options.map((option) => sampleOf(option, found, path))[0];
  if (!shape) return `plain ${path}`;
  const fields = Object.entries(shape);
  return Object.fromEntries(
    fields.map(([name, field]) => [name, sampleOf(field, found, `${path}.${name}`)]),
  );
}

function exportSample(type) {
  const { data, privateData } = EVENT_TYPES[type];
  const sealed = [];
  const sample = { ...sampleOf(data, sealed), ...(privateData && sampleOf(privateData, sealed)) };
  const event = { type, data: sample, occurredAt: new Date(), actor: null };
  return { sealed, text: JSON.stringify(toExportedEvent(event, cipher)) };
}

const WITH_SEALED = Object.keys(EVENT_TYPES).filter((type) => exportSample(type).sealed.length > 0);

test('every stream that can be about a user is exported', () => {
  expect([...Object.values(EXPORTED_STREAMS), ...ABOUT_NO_USER].sort()).toEqual(
    STREAMS.map(({ name }) => name).sort(),
  );
});

test('the search for sealed values finds optional and nested ones', () => {
  expect(exportSample('challenge.opened').sealed).toEqual(['data.personal']);
  expect(exportSample('user.passkey.registered').sealed).toContain('data.key.imported_handle');
});

test.each(WITH_SEALED)('each sealed value of %s is opened, and none is left sealed', (type) => {
  const { sealed, text } = exportSample(type);
  for (const path of sealed) {
    expect(text).toContain(`"opened ${path}"`);
    expect(text).not.toContain(`"${path}"`);
  }
});

test.each(Object.keys(EVENT_TYPES))("%s shows no token's id, nonce or premise", (type) => {
  expect(exportSample(type).text).not.toMatch(/token_id|TokenId|nonce|premises/);
});
