import { readFileSync } from 'node:fs';
import { packageFile } from './package-file.js';

const manifest = readFileSync(packageFile('package.json'), 'utf8');

/** The number of this release. `npm version` copies it into the files that cannot read it. */
export const VERSION = (JSON.parse(manifest) as { version: string }).version;
