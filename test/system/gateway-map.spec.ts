import { execFile } from 'node:child_process';
import { mkdtempDisposableSync, readFileSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from '@jest/globals';
import { OPERATIONS } from '#test/openapi';

const CONFIGURATION = readFileSync('deploy/gateway/nginx.conf', 'utf8');
const ENTRY = /^ {4}~(\^\S+) ([a-z-]+);\n/gm;
const ENTRIES = [...CONFIGURATION.matchAll(ENTRY)];

const serviceFor = (path) => ENTRIES.find(([, pattern]) => new RegExp(pattern).test(path))?.[2];

test("the gateway's map is what the code generates (npm run docs)", async () => {
  using folder = mkdtempDisposableSync(join(tmpdir(), 'keyloom-gateway-'));
  const file = join(folder.path, 'nginx.conf');
  // Without its first entry, so that a generator which writes nothing fails too.
  writeFileSync(file, CONFIGURATION.replace(ENTRIES[0][0], ''));
  await promisify(execFile)(process.execPath, ['scripts/gateway-map.mjs', file]);
  expect(readFileSync(file, 'utf8')).toBe(CONFIGURATION);
});

test('every operation goes to its own service, however its path is spelled', () => {
  expect(OPERATIONS.length).toBeGreaterThan(90);
  for (const { path, tags } of OPERATIONS) {
    const filled = path.replace(/\{\w+\}/g, 'some-id');
    for (const spelling of [filled, `${filled}/`, filled.replace(/^\/apps\/some-id/, '')]) {
      expect([spelling, serviceFor(spelling)]).toEqual([spelling, tags[0].split(': ')[1]]);
    }
  }
});

test('an app may be named like any segment of a path', () => {
  const segments = new Set(OPERATIONS.flatMap(({ path }) => path.match(/(?<=\/)[a-z-]+(?=\/|$)/g)));
  expect(segments).toContain('preview');
  const misrouted = [...segments].flatMap((name) =>
    OPERATIONS.map(({ path, tags }) => [path.replace('{appId}', name), tags[0]]).filter(
      ([path, tag]) => !tag.endsWith(`: ${serviceFor(path)}`),
    ),
  );
  expect(misrouted).toEqual([]);
});

test.each([
  ['/console', 'config'],
  ['/console/apps/shop/users', 'config'],
  ['/console/enrolment', 'sessions'],
  ['/docs/start.js', 'config'],
  ['/openapi.json', 'config'],
  ['/v2/session/apps/shop/config/webhooks/some-id', 'webhooks'],
  ['/v2/session/apps/shop/no-such-route', 'config'],
  ['/metrics', undefined],
  ['/playground/inbox', undefined],
])('%s goes to %s', (path, service) => expect(serviceFor(path)).toBe(service));
