import { beforeAll, describe, expect, test } from '@jest/globals';
import { describeWith } from '#test/describe-with';
import { template } from '#test/helm';
import { environmentOf, find, ofKind, podOf, render, SERVICES, validate } from '#test/manifests';

type Resources = Awaited<ReturnType<typeof template>>;

const publicUrl = 'https://auth.example.com';
const kafka = {
  brokers: ['kafka.example.com:9093'],
  tls: { enabled: true, clientSecret: 'kafka-user' },
  sasl: { mechanism: 'PLAIN', username: 'keyloom' },
};

const OWNERS = [
  'MASTER_KEY',
  'MASTER_KEY_SECONDARY',
  'MANAGEMENT_API_KEY',
  'DATABASE_URL',
  'SMTP_URL',
];
const SHARED = ['KAFKA_SASL_PASSWORD', 'HTTPS_PROXY'];
const secretOf = (name: string, keys: string[]): [string, object] => [
  name,
  Object.fromEntries(keys.map((key) => [key, `secret ${name}/${key}`])),
];
const SECRETS = Object.fromEntries([
  secretOf('keyloom', [...OWNERS, ...SHARED, 'DATABASE_DIRECT_URL']),
  ...SERVICES.map((name) =>
    secretOf(`keyloom-credentials-${name}`, ['DATABASE_URL', 'SERVICE_KEY']),
  ),
]);

const NEEDS: Record<string, string[]> = {
  config: ['KAFKA_SASL_PASSWORD'],
  sessions: SHARED,
  ceremonies: SHARED,
  'step-up': ['HTTPS_PROXY'],
  projection: ['KAFKA_SASL_PASSWORD'],
  webhooks: SHARED,
  notices: SHARED,
};

async function separated(values: object = {}): Promise<Resources> {
  const all = await template({ publicUrl, separateRoles: true, ...values });
  await validate(all);
  return all;
}

const podNamed = (all: Resources, name: string): ReturnType<typeof podOf> =>
  podOf(
    ofKind(all, 'Deployment', 'Job', 'CronJob', 'Pod').find(({ metadata }) =>
      [name, `keyloom-${name}`].includes(metadata.name),
    ),
  );

/** Each secret that reaches a pod, as `Secret/key`, or as `Secret` if it is mounted. */
function secretsIn(all: Resources, name: string): string[] {
  const { containers, volumes = [] } = podNamed(all, name);
  const variables: unknown[] = Object.values(environmentOf(containers[0], all, SECRETS));
  return [
    ...(JSON.stringify(variables).match(/(?<="secret )[^"]+/g) ?? []),
    ...(JSON.stringify(volumes).match(/(?<="secretName":"|"secret":{.*"name":")[^"]+/g) ?? []),
  ].sort();
}

function expectOnlyWhatEachNeeds(all: Resources, kafkaVolumes: string[]): void {
  for (const service of SERVICES) {
    expect(secretsIn(all, service)).toEqual(
      [
        `keyloom-credentials-${service}/DATABASE_URL`,
        `keyloom-credentials-${service}/SERVICE_KEY`,
        ...NEEDS[service].map((key) => `keyloom/${key}`),
        ...(service === 'step-up' ? [] : kafkaVolumes),
      ].sort(),
    );
    expect(podNamed(all, service).automountServiceAccountToken).toBe(false);
  }
}

describeWith(['helm', 'kubectl'], 'separate roles', () => {
  let all: Resources;
  beforeAll(async () => {
    const extraEnv = [
      { name: 'MASTER_KEY', valueFrom: { secretKeyRef: { name: 'keyloom', key: 'MASTER_KEY' } } },
    ];
    all = await separated({ kafka, extraEnv, database: { poolMode: 'transaction' } });
  });

  test('give each service only the secrets that it needs', () => {
    expectOnlyWhatEachNeeds(all, ['kafka-user']);
    expect(JSON.stringify(podNamed(all, 'step-up'))).not.toMatch(/kafka/i);
    expect(secretsIn(all, 'ready')).toEqual([]);
    for (const name of ['migrate', 'toolbox', 'doctor'])
      expect(secretsIn(all, name)).toContain('keyloom/MASTER_KEY');
  });

  test("are the same with Kustomize's component", async () => {
    const fromKustomize = render('production', ['separate-roles']);
    await validate(fromKustomize);
    expectOnlyWhatEachNeeds(fromKustomize, []);
    const jobOf = (each: Resources): unknown[] => [
      podNamed(each, 'migrate').containers[0].args,
      ofKind(each, 'Role')[0].rules,
    ];
    expect(jobOf(fromKustomize)).toEqual(jobOf(all));
  });

  test('are not assumed where the chart cannot see a cluster, as under Argo CD', async () => {
    const unseen = await template({ publicUrl });
    expect(unseen).toEqual(await template({ publicUrl, separateRoles: false }));
    expect(secretsIn(unseen, 'sessions')).toContain('keyloom/MASTER_KEY');
    expect(ofKind(unseen, 'Role', 'ServiceAccount')).toEqual([]);
  });

  test.each([
    [{}, 'keyloom-migrate', undefined, undefined],
    [{ serviceAccount: { create: true } }, 'keyloom-migrate', 'keyloom', 'keyloom'],
    [{ serviceAccountName: 'ours' }, 'ours', 'ours', 'ours'],
    [
      { serviceAccountName: 'ours', owner: { serviceAccountName: 'owner' } },
      'owner',
      'owner',
      'ours',
    ],
  ])("with %j, the Job's account %s alone may write the Secrets", async (values, ...accounts) => {
    const each = await separated(values);
    expect(
      ['migrate', 'toolbox', 'config'].map((name) => podNamed(each, name).serviceAccountName),
    ).toEqual(accounts);
    expect(ofKind(each, 'RoleBinding')[0].subjects).toMatchObject([{ name: accounts[0] }]);
    expect(Boolean(find(each, 'ServiceAccount', accounts[0]))).toBe(
      accounts[0] === 'keyloom-migrate',
    );
  });

  test("keep the owner's files and their agent from the services, which otherwise need them", async () => {
    const values = {
      secretFiles: { MASTER_KEY: '/vault/key', SMTP_URL: '/vault/smtp' },
      owner: {
        podAnnotations: { inject: 'vault' },
        extraVolumes: [{ name: 'vault', emptyDir: {} }],
        extraVolumeMounts: [{ name: 'vault', mountPath: '/vault' }],
        initContainers: [{ name: 'agent', image: 'vault' }],
      },
    };
    const holders = async (separateRoles: boolean): Promise<string[]> =>
      ofKind(await separated({ ...values, separateRoles }), 'Deployment', 'CronJob', 'Pod')
        .filter((each) => JSON.stringify(each).includes('vault'))
        .map(({ metadata }) => metadata.name.replace('keyloom-', ''));
    expect(await holders(true)).toEqual(['toolbox', 'doctor']);
    expect(await holders(false)).toEqual([...SERVICES, 'toolbox', 'doctor']);
  });

  test('replace the credentials and the pods of the services that are named', async () => {
    const [before, after] = [
      await separated(),
      await separated({ replaceCredentials: ['step-up'] }),
    ];
    expect(podNamed(after, 'migrate').containers[0].args.slice(-2)).toEqual([
      '--replace',
      'step-up',
    ]);
    const textOf = (each: Resources, name: string): string =>
      JSON.stringify(find(each, 'Deployment', `keyloom-${name}`).spec.template);
    expect(SERVICES.filter((name) => textOf(before, name) !== textOf(after, name))).toEqual([
      'step-up',
    ]);
  });

  test('a stopped release keeps its migration and toolbox, and runs nothing else on the database', async () => {
    const stopped = await separated({
      stopped: true,
      apps: { shop: 'app: { id: shop }' },
      archive: { enabled: true, existingClaim: 'history' },
    });
    const running = ofKind(stopped, 'Deployment', 'Job', 'CronJob').filter(
      ({ spec }) => !spec.suspend,
    );
    expect(running.map(({ metadata }) => metadata.name).sort()).toEqual(
      ['gateway', 'migrate', 'secrets'].map((name) => `keyloom-${name}`),
    );
    expect(find(stopped, 'CronJob', 'keyloom-toolbox')).toBeDefined();
  });

  describe('refuse', () => {
    const valueFrom = { secretKeyRef: { name: 'keyloom', key: 'DATABASE_URL' } };
    test.each([
      [
        { extraVolumes: [{ name: 'all', secret: { secretName: 'keyloom' } }] },
        'reads all of the Secret',
      ],
      [
        { sidecars: [{ name: 'a', image: 'a', envFrom: [{ secretRef: { name: 'keyloom' } }] }] },
        'reads all of the Secret',
      ],
      [
        {
          extraEnv: [
            { name: 'OTHER', valueFrom: { secretKeyRef: { name: 'keyloom', key: 'MASTER_KEY' } } },
          ],
        },
        'reads MASTER_KEY of the Secret',
      ],
      [{ separateRoles: 'yes' }, /separateRoles/],
      [{ replaceCredentials: ['gateway'] }, /replaceCredentials/],
      [{ separateRoles: false, replaceCredentials: ['config'] }, /needs separate roles/],
      [{ migration: { enabled: false } }, /made by the migration Job/],
      [{ serviceAccount: { mountToken: true } }, /owner.serviceAccountName/],
      [
        { services: { config: { extraEnv: [{ name: 'DATABASE_URL', valueFrom }] } } },
        /gives DATABASE_URL to config/,
      ],
      [
        {
          secretFiles: { MASTER_KEY: '/vault/key' },
          extraVolumeMounts: [{ name: 'vault', mountPath: '/vault/' }],
        },
        /the volume vault gives MASTER_KEY to config; move it/,
      ],
    ])('%j', async (values, cause) => {
      await expect(separated(values)).rejects.toThrow(cause);
    });
  });
});
