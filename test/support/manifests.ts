import { execFileSync } from 'node:child_process';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseAllDocuments } from 'yaml';
import { newFolder } from './launch.js';

export const SERVICES = ['config', 'sessions', 'ceremonies', 'step-up', 'projection', 'webhooks'];

/** `withComponents` takes the comment off the overlay's line of optional components. */
export function render(overlay, withComponents = false) {
  const copy = newFolder();
  cpSync('deploy', copy, { recursive: true });
  const folder = join(copy, 'kubernetes/overlays', overlay);
  const file = join(folder, 'kustomization.yaml');
  if (withComponents)
    writeFileSync(file, readFileSync(file, 'utf8').replace('# components:', 'components:'));
  return parseAllDocuments(execFileSync('kubectl', ['kustomize', folder]).toString()).map((each) =>
    each.toJSON(),
  );
}
