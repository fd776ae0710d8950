import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { expect, test } from '@jest/globals';
import { asyncApiDocument } from './async-api.js';
import { ALL_TOPICS } from './published-form.js';

const { Parser } = createRequire(import.meta.url)('@asyncapi/parser');
const { version } = JSON.parse(readFileSync('package.json', 'utf8'));
const published = readFileSync('docs/asyncapi.json', 'utf8');

test('docs/asyncapi.json is what the code generates (npm run docs)', () => {
  expect(JSON.parse(published)).toEqual(asyncApiDocument(version));
});

test.each([
  'deploy/kubernetes/components/strimzi-topics/topics.yaml',
  'deploy/helm/keyloom/files/topics.yaml',
])('%s lists every topic (npm run docs)', (path) => {
  expect(readFileSync(path, 'utf8').match(/(?<=topicName: )\S+/g)).toEqual(ALL_TOPICS);
});

test('the AsyncAPI parser finds no fault in it', async () => {
  const { document, diagnostics } = await new Parser().parse(published);
  // Severities 0 and 1 are errors and warnings; the warnings left are about optional metadata.
  expect(diagnostics.filter(({ severity }) => severity === 0)).toEqual([]);
  expect(document.channels().map((channel) => channel.address())).toEqual(
    expect.arrayContaining(['passkey.registered', 'passkey.deleted', 'assertion_failed']),
  );
});
