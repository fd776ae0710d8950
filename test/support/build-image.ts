import { exec } from 'node:child_process';
import { cpSync, mkdirSync, readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { newFolder } from './launch.js';

/** The environment of a shell that knows nothing of this checkout, but has the given `node`. */
export function cleanEnvironment(nodeFolder) {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(npm_|NODE_(ENV|OPTIONS)|JEST)/.test(name),
  );
  const system = process.env.PATH.split(':').filter((folder) => !folder.includes('node_modules'));
  const PATH = [...(nodeFolder ? [nodeFolder] : []), ...system].join(':');
  return { ...Object.fromEntries(inherited), PATH, npm_config_prefer_offline: 'true' };
}

function copyFromContext(source, destination) {
  const rules = readFileSync('.dockerignore', 'utf8').split('\n');
  if (!rules.includes(`!${source}`)) throw new Error(`.dockerignore leaves out ${source}`);
  cpSync(source, destination, { recursive: true, filter: (path) => !path.endsWith('.spec.ts') });
}

/** Runs the Dockerfile's own steps in temporary folders, one for each stage. Answers the last. */
export async function buildImage() {
  const stages = new Map();
  let stage;
  for (const line of readFileSync('deploy/Dockerfile', 'utf8').split('\n')) {
    const [instruction, ...words] = line.split(' ');
    if (instruction === 'FROM') stages.set(words[2], (stage = { root: newFolder(), env: {} }));
    else if (instruction === 'WORKDIR') mkdirSync((stage.cwd = join(stage.root, words[0])));
    else if (instruction === 'ENV')
      stage.env = Object.fromEntries(words.map((word) => word.split('=')));
    else if (instruction === 'USER') stage.user = words[0];
    else if (instruction === 'ENTRYPOINT') stage.entrypoint = JSON.parse(words.join(' '));
    else if (instruction === 'RUN') {
      await promisify(exec)(words.join(' '), {
        cwd: stage.cwd,
        env: cleanEnvironment(dirname(process.execPath)),
      });
    } else if (instruction === 'COPY') {
      const from =
        words[0].startsWith('--from=') && stages.get(words.shift().slice('--from='.length));
      const target = words.pop();
      for (const source of words) {
        const destination = join(stage.cwd, target, target.endsWith('/') ? basename(source) : '');
        if (from)
          cpSync(join(from.root, source), destination, { recursive: true, verbatimSymlinks: true });
        else copyFromContext(source, destination);
      }
    }
  }
  return stage;
}
