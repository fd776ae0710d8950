import { cpSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { beforeAll, describe, expect, test } from '@jest/globals';
import { buildSync } from 'esbuild';
import { newFolder } from '#test/launch';
import { installPackedSdk, shell } from '#test/packed-sdk';

describe('the packed SDK, outside the checkout', () => {
  const alone = newFolder();

  beforeAll(() => {
    writeFileSync(join(alone, 'package.json'), '{"private": true, "type": "module"}');
    return installPackedSdk(alone);
  }, 600_000);

  test('is under 5 MB with its dependencies', async () => {
    const { stdout } = await shell('du -sk node_modules', alone);
    expect(Number.parseInt(stdout)).toBeLessThan(5000);
  });

  test('has types that accept the right use and refuse a wrong one', async () => {
    cpSync('test/package/sdk-usage.mts', join(alone, 'usage.mts'));
    const compilerOptions = { strict: true, noEmit: true, module: 'nodenext', types: [] };
    writeFileSync(join(alone, 'tsconfig.json'), JSON.stringify({ compilerOptions }));
    const { stdout } = await shell(`node ${resolve('node_modules/typescript/bin/tsc')}`, alone);
    expect(stdout).toBe('');
  });

  test('can be bundled for a browser, and imported where pages are rendered on a server', async () => {
    const contents = "export * from 'keyloom-sdk/browser'; export * from 'keyloom-sdk/elements';";
    const stdin = { contents, resolveDir: alone };
    expect(buildSync({ stdin, bundle: true, format: 'esm', write: false }).warnings).toEqual([]);
    const { stderr } = await shell(`node --input-type=module -e "${contents}"`, alone);
    expect(stderr).toBe('');
  });
});
