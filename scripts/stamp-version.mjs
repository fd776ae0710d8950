// Copies the version of package.json into the files that cannot read it. `npm version` runs this.
import { readFileSync, writeFileSync } from 'node:fs';

const PLACES = {
  'libs/sdk/package.json': /(?<="version": ")[^"]+/g,
  'deploy/helm/keyloom/Chart.yaml': /(?<=^(version|appVersion): ).+/gm,
  'deploy/kubernetes/overlays/production/kustomization.yaml': /(?<=name: keyloom,.*newTag: )\S+/g,
  'deploy/Dockerfile': /(?<=image\.version=)\S+/g,
  'docker-compose.yml': /(?<=image: keyloom:)\S+/g,
};

const { version } = JSON.parse(readFileSync('package.json', 'utf8'));
for (const [path, place] of Object.entries(PLACES)) {
  writeFileSync(path, readFileSync(path, 'utf8').replace(place, version));
}
