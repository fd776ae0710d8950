import { join } from 'node:path';
import { MANAGEMENT_KEY_FILE } from '#libs/local';
import type { Environment } from '#libs/process';

/** `given` is the environment before secrets were generated. The key itself is never printed. */
export function printWelcome(given: Environment, url: string, hasPlayground: boolean): void {
  const key = given.MANAGEMENT_API_KEY
    ? 'the value of MANAGEMENT_API_KEY'
    : `cat ${join(given.DATA_DIR, MANAGEMENT_KEY_FILE)}`;
  const lines = [
    `Keyloom is ready at ${url}`,
    ...(hasPlayground ? [`  Playground      ${url}/`] : []),
    `  Management key  ${key}`,
    '  Ctrl-C stops everything.',
  ];
  console.log(lines.join('\n'));
}

/** A killed npm passes on no signal, and would leave this process holding the port. */
export function stopWithNpm(requestStop: () => void): void {
  if (!process.env.npm_lifecycle_event) return;
  const parent = process.ppid;
  setInterval(() => process.ppid !== parent && requestStop(), 250).unref();
}
