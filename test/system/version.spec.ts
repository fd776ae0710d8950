import { readFileSync } from 'node:fs';
import { expect, test } from '@jest/globals';
import { parse } from 'yaml';
import { runKeyloom } from '#test/launch';
import { readMetric } from '#test/metrics';
import { defaultTarget } from '#test/target';

const text = (path) => readFileSync(path, 'utf8');
const json = (path) => JSON.parse(text(path));
const { version } = json('package.json');

test('the command and the metric tell the version', async () => {
  expect(await runKeyloom(['--version'], {})).toMatchObject({ status: 0, stdout: `${version}\n` });
  expect(await readMetric(defaultTarget(), `keyloom_build_info{version="${version}"}`)).toBe(1);
});

test('every copy of the version is that of package.json (npm run version)', () => {
  const chart = parse(text('deploy/helm/keyloom/Chart.yaml'));
  const { images } = parse(text('deploy/kubernetes/overlays/production/kustomization.yaml'));
  const { services } = parse(text('docker-compose.yml'), { merge: true });
  const copies = {
    lock: json('package-lock.json').version,
    sdk: json('libs/sdk/package.json').version,
    chart: chart.version,
    chartImage: chart.appVersion,
    kustomize: images[0].newTag,
    composeService: services.sessions.image.split(':')[1],
    composeBuild: services.migrate.image.split(':')[1],
    label: /org\.opencontainers\.image\.version=(\S+)/.exec(text('deploy/Dockerfile'))[1],
    openapi: json('docs/openapi.json').info.version,
    asyncapi: json('docs/asyncapi.json').info.version,
  };
  expect(Object.entries(copies).filter(([, copy]) => copy !== version)).toEqual([]);
});
