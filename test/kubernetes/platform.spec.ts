import { beforeAll, expect, test } from '@jest/globals';
import { newSecrets } from '#test/launch';
import { TestApp } from '#test/test-app';
import { IMAGE } from './support/images.js';
import { cluster, SMALL, useInstallation } from './support/installation.js';
import { shopSettings, visit } from './support/visitors.js';

const keyloom = useInstallation();

const at = (name, mountPath) => ({ name, mountPath });

beforeAll(async () => {
  await keyloom.createNamespace();
  const [host, port] = cluster.postgres.forPods.split(/:(?=\d+$)/);
  const secrets = {
    ...newSecrets(),
    DATABASE_URL: keyloom.databaseUrl.replace(cluster.postgres.forPods, '127.0.0.1:5432'),
  };
  await keyloom.kubectl('delete', 'secret', 'keyloom');
  const kafka = { KAFKA_SASL_PASSWORD: cluster.kafka.password };
  await keyloom.create(
    { apiVersion: 'v1', kind: 'Secret', metadata: { name: 'vault' }, stringData: secrets },
    { apiVersion: 'v1', kind: 'Secret', metadata: { name: 'broker' }, stringData: kafka },
    { apiVersion: 'v1', kind: 'ServiceAccount', metadata: { name: 'owner' } },
  );

  // Keyloom can start only if both work: one plays a database's proxy, and the other a vault's agent.
  const proxy = `process.on('SIGTERM', () => process.exit());
    net.createServer((pod) => stream.pipeline(pod, net.connect(${port}, '${host.replace(/[[\]]/g, '')}'), pod, () => {})).listen(5432)`;
  const agent = `for (const name of ${JSON.stringify(Object.keys(secrets))})
    fs.writeFileSync('/secrets/' + name, fs.readFileSync('/vault/' + name) + '\\n')`;
  keyloom.setValues({
    secretFiles: {
      ...Object.fromEntries(Object.keys(secrets).map((name) => [name, `/secrets/${name}`])),
      KAFKA_SASL_PASSWORD: '/broker/KAFKA_SASL_PASSWORD',
    },
    extraVolumes: [{ name: 'broker', secret: { secretName: 'broker' } }],
    extraVolumeMounts: [at('broker', '/broker')],
    sidecars: [{ name: 'proxy', image: IMAGE, command: ['node', '-e', proxy] }],
    owner: {
      serviceAccountName: 'owner',
      extraVolumes: [
        { name: 'vault', secret: { secretName: 'vault' } },
        { name: 'secrets', emptyDir: { medium: 'Memory' } },
      ],
      extraVolumeMounts: [at('secrets', '/secrets')],
      initContainers: [
        {
          name: 'agent',
          image: IMAGE,
          command: ['node', '-e', agent],
          volumeMounts: [at('vault', '/vault'), at('secrets', '/secrets')],
        },
      ],
    },
    serviceAccount: { create: true, annotations: { 'example.com/role': 'keyloom' } },
    commonLabels: { team: 'identity' },
    defaults: {
      ...SMALL.defaults,
      deploymentAnnotations: { 'example.com/reload': 'true' },
      podSecurityContext: { runAsUser: 12345, fsGroup: 12345 },
      readinessProbe: { periodSeconds: 2 },
      topologySpreadConstraints: [
        { maxSkew: 2, topologyKey: 'kubernetes.io/hostname', whenUnsatisfiable: 'DoNotSchedule' },
      ],
    },
    services: { webhooks: { extraEnv: [{ name: 'LOG_LEVEL', value: 'debug' }] } },
    apps: { shop: shopSettings() },
  });
  await keyloom.follow('Helm', 1);
  await keyloom.connect(secrets.MANAGEMENT_API_KEY);
});

test('it runs with every secret in a file, behind a sidecar, and as a user that the platform chose', async () => {
  await visit(new TestApp(keyloom.target, 'shop'));
  const inPod = (name, script) =>
    keyloom.kubectl('exec', `deploy/keyloom-${name}`, '-c', 'main', '--', 'node', '-p', script);
  const facts = '[process.getuid(), process.env.LOG_LEVEL, fs.existsSync("/secrets")].join()';
  expect([await inPod('webhooks', facts), await inPod('sessions', facts)]).toEqual([
    '12345,debug,false\n',
    '12345,info,false\n',
  ]);
});

test("an upgrade keeps the services' account, and so their tokens", async () => {
  const account = async () => (await keyloom.get('serviceaccount', 'keyloom')).metadata;
  const before = await account();
  expect(before).toMatchObject({
    annotations: { 'example.com/role': 'keyloom' },
    labels: { team: 'identity' },
  });
  await keyloom.upgrade();
  expect((await account()).uid).toBe(before.uid);
});

test('the toolbox has the same files and sidecar', async () => {
  await keyloom.follow('Open a toolbox');
  expect(await keyloom.follow('Check the installation')).toMatch(/OK +root key/);
});
