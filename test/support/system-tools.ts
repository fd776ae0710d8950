import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { describe, test } from '@jest/globals';

const TOOLS = {
  chromium: {
    names: [process.env.CHROMIUM, 'chromium', 'chromium-browser', 'google-chrome'],
    hint: 'apt-get install chromium, or set CHROMIUM to its path',
  },
};

export function findTool(tool) {
  const folders = ['/', ...process.env.PATH.split(delimiter), '/usr/sbin'];
  const names = TOOLS[tool].names ?? [tool];
  const paths = names.filter(Boolean).flatMap((name) => folders.map((each) => join(each, name)));
  return paths.find((path) => existsSync(path));
}

/** A suite that is skipped where a tool is missing, except in CI, where that is a failure. */
export function describeWith(tools, name, suite) {
  const missing = tools.filter((tool) => !findTool(tool));
  if (missing.length === 0) return describe(name, suite);
  const message = missing.map((tool) => `${name} needs ${tool}: ${TOOLS[tool].hint}`).join('\n');
  if (process.env.CI !== 'true') {
    process.stderr.write(`Skipped: ${message}\n`);
    return describe.skip(name, suite);
  }
  test(name, () => {
    throw new Error(message);
  });
}
