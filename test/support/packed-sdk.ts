import { exec } from 'node:child_process';
import { promisify } from 'node:util';
import { cleanEnvironment } from './build-image.js';
import { newFolder } from './launch.js';

/** Runs a command with the system's own Node, as a team's application would. */
export const shell = (command, cwd) =>
  promisify(exec)(command, { cwd, env: cleanEnvironment() }).catch(({ message, stdout }) => {
    throw new Error(message + stdout);
  });

export async function installPackedSdk(folder) {
  const packed = newFolder();
  // `npm test` has installed the dependencies, so the script before this one is left out.
  await promisify(exec)(`npm run pack:sdk --ignore-scripts -- --pack-destination ${packed}`);
  await shell(`npm install --no-audit --engine-strict ${packed}/keyloom-sdk-*.tgz`, folder);
}
