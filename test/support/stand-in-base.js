import { execFileSync } from 'node:child_process';
import {
  chmodSync,
  cpSync,
  existsSync,
  mkdirSync,
  readFileSync,
  realpathSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';

// What the Dockerfile, `npm run build` and `preStop` may ask of the base image, besides Node and npm.
const BASE_PROGRAMS = [
  'sh',
  'env',
  'tar',
  'gzip',
  'find',
  'rm',
  'ln',
  'cp',
  'mkdir',
  'chown',
  'sleep',
];

/** The environment of a shell that knows nothing of this checkout. */
export function cleanEnvironment() {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(npm_|NODE_(ENV|OPTIONS)|JEST)/.test(name),
  );
  const system = process.env.PATH.split(':').filter((folder) => !folder.includes('node_modules'));
  const PATH = system.join(':');
  return { ...Object.fromEntries(inherited), PATH, npm_config_prefer_offline: 'true' };
}

const shell = (line) =>
  execFileSync('sh', ['-c', line], { env: cleanEnvironment(), encoding: 'utf8' }).trim();

/** Lays this machine's programs out as the official Node image does. */
export function assembleBase(root) {
  const copy = (source, target) =>
    cpSync(realpathSync(source), join(root, target), { recursive: true });
  const programs = [
    [process.execPath, '/usr/local/bin/node'],
    ...BASE_PROGRAMS.map((name) => [shell(`which ${name}`), `/usr/bin/${name}`]),
  ];
  for (const [source, target] of programs) copy(source, target);
  const linked = shell(`ldd ${programs.map(([source]) => `'${source}'`).join(' ')}`);
  for (const library of new Set(linked.match(/\/\S+(?= \(0x)/g))) copy(library, library);
  copy(join(dirname(realpathSync(shell('which npm'))), '..'), '/usr/local/lib/node_modules/npm');
  symlinkSync('../lib/node_modules/npm/bin/npm-cli.js', join(root, 'usr/local/bin/npm'));
  symlinkSync('usr/bin', join(root, 'bin'));
  for (const folder of ['etc', 'root', 'tmp']) mkdirSync(join(root, folder));
  // Only root may write anywhere, so a service finds the image as read-only as in a pod.
  chmodSync(root, 0o755);
  writeFileSync(
    join(root, 'etc/passwd'),
    'root:x:0:0::/root:/bin/sh\nnode:x:1000:1000::/home/node:/bin/sh\n',
  );
}

/** Lends this machine's npm settings and cache to the build. The settings carry the marker. */
export function lendNpm(folder, marker) {
  const [globalFile, userFile, cache, cafile] = shell(
    'npm config get globalconfig userconfig cache cafile',
  ).match(/(?<==).*/g);
  const files = [globalFile, userFile].filter((file) => existsSync(file));
  const authorities = [cafile, process.env.NODE_EXTRA_CA_CERTS].find((file) => existsSync(file));
  const lines = [
    ...files.map((file) => readFileSync(file, 'utf8')),
    ...(authorities ? ['cafile=/run/secrets/cafile'] : []),
    'prefer-offline=true',
    'cache=/npm-cache',
    `; ${marker}`,
  ];
  writeFileSync(join(folder, 'npmrc'), lines.join('\n'), { mode: 0o600 });
  mkdirSync(cache, { recursive: true });
  return [
    `--secret=id=npmrc,src=${join(folder, 'npmrc')}`,
    ...(authorities ? [`--secret=id=cafile,src=${authorities}`] : []),
    `--volume=${cache}:/npm-cache`,
  ];
}
