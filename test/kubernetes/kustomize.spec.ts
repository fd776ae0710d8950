import { spawn } from 'node:child_process';
import { cpSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { parse } from 'yaml';
import { ok, send } from '#test/http';
import { eventsOn } from '#test/kafka';
import { freePort } from '#test/launch';
import { TestApp } from '#test/test-app';
import { eventually } from '#test/waiting';
import { IMAGE, imageValue } from './support/images.js';
import { cluster, MINUTE, useInstallation } from './support/installation.js';
import { expectOwnSecretsOnly } from './support/separation.js';
import { attempt, run } from './support/shell.js';
import { shopSettings, visit } from './support/visitors.js';

const OVERLAY = 'deploy/kubernetes/overlays/dev/kustomization.yaml';

const keyloom = useInstallation();
let forwarding, target;

/**
 * A copy of the overlay that uses the suite's namespace, image, PostgreSQL and Kafka, since a cluster may
 * have no registry to pull the overlay's own two from.
 */
function adaptOverlay() {
  rmSync(join(keyloom.folder, 'deploy'));
  cpSync('deploy', join(keyloom.folder, 'deploy'), { recursive: true });
  const overlay = parse(readFileSync(OVERLAY, 'utf8'));
  const { repository: newName, tag: newTag } = imageValue(IMAGE);
  const [settings] = overlay.configMapGenerator;
  settings.literals = settings.literals.filter((literal) => !literal.startsWith('KAFKA_BROKERS='));
  settings.literals.push(
    `KAFKA_BROKERS=${cluster.kafka.forPods}`,
    `KAFKA_TOPIC_PREFIX=${keyloom.topics.KAFKA_TOPIC_PREFIX}`,
    ...[
      'KAFKA_SASL_MECHANISM=SCRAM-SHA-512',
      'KAFKA_SASL_USERNAME=keyloom',
      'KAFKA_TLS=on',
      'KAFKA_TLS_CA_FILE=/kafka-ca/ca.crt',
    ],
  );
  const trust = (pod) => [
    {
      op: 'add',
      path: `${pod}/volumes/-`,
      value: { name: 'kafka-ca', secret: { secretName: 'kafka-ca' } },
    },
    {
      op: 'add',
      path: `${pod}/containers/0/volumeMounts/-`,
      value: { name: 'kafka-ca', mountPath: '/kafka-ca' },
    },
  ];
  keyloom.write(OVERLAY, {
    ...overlay,
    namespace: keyloom.namespace,
    images: [{ name: 'keyloom', newName, newTag }],
    resources: overlay.resources.filter((file) => !['postgres.yaml', 'kafka.yaml'].includes(file)),
    patches: [
      ...overlay.patches,
      { target: { kind: 'Deployment' }, patch: JSON.stringify(trust('/spec/template/spec')) },
      {
        target: { kind: 'CronJob' },
        patch: JSON.stringify(trust('/spec/jobTemplate/spec/template/spec')),
      },
    ],
  });
}

beforeAll(async () => {
  adaptOverlay();
  await keyloom.follow('Kustomize', 1);
  await keyloom.changeSecret({
    DATABASE_URL: keyloom.databaseUrl,
    KAFKA_SASL_PASSWORD: cluster.kafka.password,
  });
  await keyloom.create({
    apiVersion: 'v1',
    kind: 'Secret',
    metadata: { name: 'kafka-ca' },
    stringData: { 'ca.crt': cluster.kafka.ca },
  });
  await keyloom.follow('Kustomize', 2);

  const [front, management] = [await freePort(), await freePort()];
  const script = keyloom
    .script('Kustomize', 3)
    .replace('3000:', `${front}:`)
    .replace('3001:', `${management}:`);
  forwarding = spawn(...keyloom.shell(`exec ${script}`));
  // It prints a line for each connection, and would block on a full pipe.
  forwarding.stdout.resume();
  const key = await keyloom.secretValue('MANAGEMENT_API_KEY');
  target = { url: `http://127.0.0.1:${management}`, frontUrl: `http://127.0.0.1:${front}`, key };
  await eventually(() => ok(send('GET', `${target.url}/readyz`)), MINUTE);
});
afterAll(() => forwarding?.kill());

test("the dev overlay's services and toolbox work", async () => {
  const withoutPrefix = keyloom.script('Open a toolbox').replace('keyloom-toolbox', 'toolbox');
  await run(...keyloom.shell(withoutPrefix));
  keyloom.write('keyloom.yaml', shopSettings());
  await keyloom.follow("Apply an app's settings");
  expect(await keyloom.kubectl('exec', 'job/toolbox', '--', 'keyloom', 'doctor')).not.toContain(
    'FAIL',
  );

  const { userId } = await visit(new TestApp(target, 'shop'));
  await eventually(async () => {
    expect(await eventsOn(keyloom.topics, 'passkey.registered')).toMatchObject([
      { data: { user_id: userId } },
    ]);
  }, MINUTE);
});

test('the overlay can be applied again', async () => {
  const pods = await keyloom.pods();
  await keyloom.follow('Kustomize', 2);
  expect(await keyloom.pods()).toEqual(pods);
});

test('its component separates the roles, with a right to seven Secrets and no more', async () => {
  const overlay = parse(readFileSync(join(keyloom.folder, OVERLAY), 'utf8'));
  overlay.components.push('../../components/separate-roles');
  keyloom.write(OVERLAY, overlay);
  // A Job cannot be changed, and the last one stays for a minute.
  await keyloom.kubectl('delete', 'job', 'migrate', '--ignore-not-found');
  await keyloom.follow('Kustomize', 2);
  await keyloom.oldPodsGone();
  await eventually(() => visit(new TestApp(target, 'shop')), MINUTE);
  await expectOwnSecretsOnly(keyloom, '');

  const account = `--as=system:serviceaccount:${keyloom.namespace}:migrate`;
  const may = async (request: string): Promise<boolean> =>
    (
      await attempt('kubectl', [
        '-n',
        keyloom.namespace,
        account,
        'auth',
        'can-i',
        ...request.split(' '),
      ])
    ).status === 0;
  const requests = [
    'get secret/keyloom-credentials-config',
    'get secret/keyloom',
    'list secrets',
    'create secrets',
  ];
  expect(await Promise.all(requests.map(may))).toEqual([true, false, false, false]);
});

test("an image's doctor runs before an upgrade, and an uninstall keeps the Secret", async () => {
  expect(await keyloom.follow('With Kustomize', 0, { NEW_IMAGE: IMAGE })).toMatch(/OK +root key/);
  await keyloom.follow('With Kustomize', 1);
  expect((await keyloom.get('pods')).items).toEqual([]);
  expect(await keyloom.secretValue('MANAGEMENT_API_KEY')).toBe(target.key);
});
