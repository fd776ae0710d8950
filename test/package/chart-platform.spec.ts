import { spawnSync } from 'node:child_process';
import { globSync, readFileSync } from 'node:fs';
import { describe, expect, test } from '@jest/globals';
import { parse } from 'yaml';
import { describeWith } from '#test/describe-with';
import { CHART, template } from '#test/helm';
import { runKeyloom } from '#test/launch';
import { environmentOf, find, ofKind, podOf, validate } from '#test/manifests';

const publicUrl = 'https://auth.example.com';
const consoleUrl = 'https://keyloom.internal.example.com';
const shop = { app: { id: 'shop', name: 'Shop' }, protection: { level: 'strict' } };
const SECRETS = { keyloom: { DATABASE_URL: 'url' }, own: { uri: 'own url' } };

async function withValues(values) {
  const all = await template({ publicUrl, ...values });
  await validate(all);
  return all;
}

const workloads = (all) => ofKind(all, 'Deployment', 'Job', 'CronJob', 'Pod');
const podNamed = (all, name) =>
  podOf(workloads(all).find(({ metadata }) => metadata.name === `keyloom-${name}`));
const settingsOf = (all, name) => environmentOf(podNamed(all, name).containers[0], all, SECRETS);

describeWith(['helm'], "the chart's values for platforms", () => {
  test.each([
    ['values.yaml', '3.7 cores and 3.6 GiB'],
    ['values-small.yaml', '0.4 cores and 0.9 GiB'],
  ])('%s requests what the guide says', async (file, claim) => {
    const all = await withValues({ ...parse(readFileSync(`${CHART}/${file}`, 'utf8')), publicUrl });
    const total = (resource) =>
      ofKind(all, 'Deployment').reduce((sum, each) => {
        const count =
          each.spec.replicas ??
          find(all, 'HorizontalPodAutoscaler', each.metadata.name).spec.minReplicas;
        return (
          sum + count * Number.parseInt(podOf(each).containers[0].resources.requests[resource])
        );
      }, 0);
    expect(`${total('cpu') / 1000} cores and ${(total('memory') / 1024).toFixed(1)} GiB`).toBe(
      claim,
    );
    expect(readFileSync('docs/operate/deployment.md', 'utf8')).toContain(claim);
  });

  test('apps become files, from YAML, text or a list, and without any there is no Job', async () => {
    const filesOf = async (apps) =>
      find(await withValues({ apps }), 'ConfigMap', 'keyloom-apps')?.data;
    const bank = {
      ...shop,
      tokens: { refresh_token_ttl: 2_592_000 },
      url: 'smtp://bank:${PASSWORD}@mail:25',
    };
    const text = '# auth_token: like-this\napp: { id: wiki }\nurl: https://example.com:8443/a@b';
    const files = await filesOf({ bank, wiki: text, gone: null });
    expect(Object.keys(files)).toEqual(['bank.yaml', 'wiki.yaml']);
    expect(files['bank.yaml']).toContain('refresh_token_ttl: 2592000');
    expect([parse(files['bank.yaml']), files['wiki.yaml'].trim()]).toEqual([bank, text]);
    expect(parse((await filesOf([shop]))['0.yaml'])).toEqual(shop);
    expect(find(await withValues({}), 'Job', 'keyloom-apps')).toBeUndefined();
  });

  test("the apps' variables reach their Job and the toolbox, and no service", async () => {
    const extraEnv = [
      { name: 'SMTP_URL', valueFrom: { secretKeyRef: { name: 'own', key: 'uri' } } },
    ];
    const all = await withValues({ apps: { shop }, appsJob: { extraEnv } });
    expect(settingsOf(all, 'apps')).toMatchObject({
      SMTP_URL: 'own url',
      MANAGEMENT_URL: 'http://keyloom-gateway:8081',
    });
    expect([settingsOf(all, 'toolbox').SMTP_URL, settingsOf(all, 'config').SMTP_URL]).toEqual([
      'own url',
      undefined,
    ]);
    expect(podNamed(all, 'secrets').containers[0].command[2]).toContain('The Secret own is not');
  });

  test('a secret that is a file needs no Secret', async () => {
    const names = ['MASTER_KEY', 'MANAGEMENT_API_KEY', 'DATABASE_URL'];
    const all = await withValues({
      secretFiles: Object.fromEntries(names.map((name) => [name, `/vault/${name}`])),
    });
    const { containers, volumes } = podNamed(all, 'sessions');
    expect(containers[0].env).toEqual(
      expect.arrayContaining(
        names.map((name) => ({ name: `${name}_FILE`, value: `/vault/${name}` })),
      ),
    );
    expect(containers[0].env.filter(({ valueFrom }) => valueFrom)).toEqual([]);
    expect([containers[0].envFrom[0].secretRef.optional, volumes]).toEqual([true, undefined]);
    expect(find(all, 'Job', 'keyloom-secrets')).toBeUndefined();
  });

  test('the first hook names each Secret and key that is missing', async () => {
    const own = [
      { name: 'DATABASE_URL', valueFrom: { secretKeyRef: { name: 'own', key: 'uri' } } },
    ];
    const all = await withValues({
      database: { caSecret: 'ca' },
      services: { config: { extraEnv: own } },
    });
    const [{ command, env }] = podNamed(all, 'secrets').containers;
    const runWith = (secrets) => {
      const given = env.filter(({ valueFrom }) => secrets.includes(valueFrom.secretKeyRef.name));
      const variables = Object.fromEntries(given.map(({ name }) => [name, 'a secret']));
      const { status, stdout } = spawnSync(command[0], command.slice(1), {
        env: variables,
        encoding: 'utf8',
      });
      return [status, stdout];
    };
    expect(runWith(['keyloom', 'ca', 'own'])).toEqual([0, '']);
    expect(runWith(['keyloom'])).toEqual([
      1,
      'The Secret ca is not in the namespace keyloom, or has no key ca.crt.\n' +
        'The Secret own is not in the namespace keyloom, or has no key uri.\n',
    ]);
  });

  test("a service's variables replace the shared ones, and the file that would win over them", async () => {
    const extraEnv = [
      { name: 'LOG_LEVEL', value: 'debug' },
      { name: 'HOST', value: '0.0.0.0' },
      { name: 'DATABASE_URL', valueFrom: { secretKeyRef: { name: 'own', key: 'uri' } } },
    ];
    const all = await withValues({
      extraEnv: [{ name: 'HOST', value: '::' }],
      services: { config: { extraEnv } },
    });
    const pick = ({ LOG_LEVEL, HOST, DATABASE_URL, DATABASE_URL_FILE }) => [
      LOG_LEVEL,
      HOST,
      DATABASE_URL,
      DATABASE_URL_FILE,
    ];
    expect(pick(settingsOf(all, 'config'))).toEqual(['debug', '0.0.0.0', 'own url', undefined]);
    expect(pick(settingsOf(all, 'sessions'))).toEqual([
      'info',
      '::',
      'url',
      '/etc/keyloom/database-urls/DATABASE_URL',
    ]);
    const names = podNamed(all, 'config').containers[0].env.map(({ name }) => name);
    expect(names).toEqual([...new Set(names)]);
  });

  test('sidecars and init containers join each pod that runs Keyloom, and the gateway has its own', async () => {
    const container = (name) => ({ name, image: name });
    const all = await withValues({
      apps: { shop },
      sidecars: [container('proxy')],
      initContainers: [container('agent')],
      services: { webhooks: { sidecars: [container('egress')] } },
      gateway: { sidecars: [container('exporter')] },
    });
    const beside = (name) =>
      podNamed(all, name).initContainers.map(
        (each) => `${each.name} ${each.restartPolicy ?? 'once'}`,
      );
    for (const name of ['sessions', 'migrate', 'apps', 'toolbox', 'doctor'])
      expect(beside(name)).toEqual(['proxy Always', 'agent once']);
    expect(beside('webhooks')).toEqual(['proxy Always', 'egress Always', 'agent once']);
    expect(beside('gateway')).toEqual(['exporter Always']);
  });

  test('the hooks that run first have an account of their own, and the gateway has none', async () => {
    const annotations = { 'eks.amazonaws.com/role-arn': 'arn' };
    const all = await withValues({
      serviceAccount: { create: true, annotations, mountToken: true },
    });
    expect(ofKind(all, 'ServiceAccount').map(({ metadata }) => metadata)).toMatchObject([
      { name: 'keyloom', annotations },
      { name: 'keyloom-migrate', annotations: { ...annotations, 'helm.sh/hook-weight': '-2' } },
    ]);
    const accountOf = (name) => [
      podNamed(all, name).serviceAccountName,
      podNamed(all, name).automountServiceAccountToken,
    ];
    expect(['secrets', 'migrate', 'sessions', 'gateway'].map(accountOf)).toEqual([
      ['keyloom-migrate', true],
      ['keyloom-migrate', true],
      ['keyloom', true],
      [undefined, false],
    ]);
  });

  test('common labels reach every resource and pod, and no selector', async () => {
    const all = await withValues({
      apps: { shop },
      commonLabels: { team: 'identity' },
      serviceAccount: { create: true },
    });
    const pods = workloads(all).map(
      (each) => (each.spec.jobTemplate ?? each).spec.template ?? each,
    );
    for (const { metadata } of [...all, ...pods]) expect(metadata.labels.team).toBe('identity');
    expect(
      JSON.stringify(all.map(({ spec }) => spec?.selector ?? spec?.podSelector)),
    ).not.toContain('team');
  });

  test("probes, security contexts and spread are laid over the chart's own", async () => {
    const spread = { maxSkew: 2, topologyKey: 'rack', whenUnsatisfiable: 'DoNotSchedule' };
    const all = await withValues({
      defaults: {
        deploymentAnnotations: { reload: 'true' },
        podSecurityContext: { runAsUser: 5000 },
      },
      services: {
        config: {
          securityContext: { readOnlyRootFilesystem: false },
          readinessProbe: { periodSeconds: 1 },
          livenessProbe: { tcpSocket: { port: 'http' } },
          topologySpreadConstraints: [spread],
        },
      },
    });
    const { metadata, spec } = find(all, 'Deployment', 'keyloom-config');
    expect([metadata.annotations, spec.template.spec]).toMatchObject([
      { reload: 'true' },
      {
        securityContext: { runAsNonRoot: true, runAsUser: 5000 },
        topologySpreadConstraints: [{ ...spread, labelSelector: spec.selector }],
        containers: [
          {
            securityContext: { allowPrivilegeEscalation: false, readOnlyRootFilesystem: false },
            readinessProbe: { httpGet: { path: '/readyz' }, periodSeconds: 1 },
          },
        ],
      },
    ]);
    expect(spec.template.spec.containers[0].livenessProbe).toEqual({
      tcpSocket: { port: 'http' },
      timeoutSeconds: 5,
    });
    expect(podNamed(all, 'sessions').containers[0].readinessProbe.periodSeconds).toBe(5);
  });

  test("routes consoleUrl's host to the management port, by Ingress or Gateway API", async () => {
    const byIngress = await withValues({
      consoleUrl,
      consoleIngress: { enabled: true, className: 'internal' },
      ingress: { className: 'public' },
    });
    expect(find(byIngress, 'Ingress', 'keyloom-console').spec).toMatchObject({
      ingressClassName: 'internal',
      rules: [
        {
          host: 'keyloom.internal.example.com',
          http: { paths: [{ backend: { service: { port: { name: 'management' } } } }] },
        },
      ],
    });
    const byRoute = await withValues({
      consoleUrl,
      consoleHttpRoute: { enabled: true, parentRefs: [{ name: 'internal' }] },
    });
    expect(find(byRoute, 'HTTPRoute', 'keyloom-console').spec).toMatchObject({
      hostnames: ['keyloom.internal.example.com'],
      rules: [{ backendRefs: [{ port: 8081 }] }],
    });
  });

  test('the gateway is told how many proxies are in front of it', async () => {
    const hopsOf = async (gateway) => {
      const { data } = find(await withValues({ gateway }), 'ConfigMap', 'keyloom-gateway');
      return data['site.conf'].match(/set \$proxy_hops .*/g);
    };
    expect(await hopsOf({})).toEqual(['set $proxy_hops 1;']);
    expect(await hopsOf({ proxyHops: 2 })).toEqual(['set $proxy_hops 2;']);
    for (const proxyHops of [0, 6])
      await expect(hopsOf({ proxyHops })).rejects.toThrow(/proxyHops/);
  });

  test('renders each example of its page', async () => {
    const examples = [
      ...readFileSync('docs/operate/helm.md', 'utf8').matchAll(/```yaml\n(.*?)```/gs),
    ];
    expect(examples.length).toBeGreaterThan(3);
    for (const [, values] of examples) await withValues({ separateRoles: true, ...parse(values) });
  });

  describe('refuses', () => {
    const parentRefs = [{ name: 'public' }];
    const internal = { enabled: true, className: 'internal' };
    test.each([
      [{ apps: { shop: { app: shop.app } } }, /protection/],
      [{ apps: { '../shop': shop } }, /shop/],
      [
        { apps: { shop: { ...shop, delivery: { sms: { twilio: { auth_token: 'abc' } } } } } },
        /apps.shop has a password or a token in clear/,
      ],
      [{ apps: { shop: 'smtp_url: smtp://shop:hunter2@mail' } }, /in clear/],
      [{ secretFiles: { MASTER_KEY: 'the key itself' } }, /MASTER_KEY/],
      [
        { services: { config: { extraEnv: [{ name: 'MASTER_KEY', value: 'x' }] } } },
        /put it in the Secret/,
      ],
      [{ services: { config: { readinessProbe: { period: 1 } } } }, /period/],
      [{ commonLabels: { 'app.kubernetes.io/name': 'x' } }, /app.kubernetes.io\/name/],
      [{ sidecars: [{ name: 'proxy' }] }, /image/],
      [{ serviceAccountName: 'ours', serviceAccount: { create: true } }, /choose one/],
      [{ serviceAccount: { annotations: { a: 'b' } } }, /needs serviceAccount.create/],
      [{ ingress: { extraHosts: ['10.0.0.0/8'] } }, /extraHosts/],
      [{ consoleIngress: internal }, /needs an https:\/\/ consoleUrl/],
      [{ consoleUrl: `${publicUrl}:8443`, consoleIngress: internal }, /has a public host/],
      [{ consoleUrl, consoleIngress: { enabled: true } }, /could publish the management API/],
      [
        { consoleUrl, consoleIngress: internal, ingress: { className: 'internal' } },
        /could publish/,
      ],
      [
        { consoleUrl, consoleIngress: { ...internal, annotations: { issuer: 'ca' } } },
        /could publish/,
      ],
      [{ consoleUrl, consoleHttpRoute: { enabled: true } }, /parentRefs/],
      [
        {
          consoleUrl,
          ingress: { enabled: false },
          httpRoute: {
            enabled: true,
            parentRefs: [{ name: 'public', namespace: 'keyloom', sectionName: 'https' }],
          },
          consoleHttpRoute: { enabled: true, parentRefs },
        },
        /would publish/,
      ],
    ])('%j', async (values, cause) => {
      await expect(withValues(values)).rejects.toThrow(cause);
    });
  });
});

describe('the page of tasks on Kubernetes', () => {
  const page = readFileSync('docs/operate/kubernetes.md', 'utf8');

  test('shows each command that works on an installation', async () => {
    const { stdout } = await runKeyloom(['--help']);
    const commands = stdout.split('Commands:')[1].match(/(?<=^ {2})[a-z-]+/gm);
    const shown = page.match(/(?<=-- keyloom |cronjob\/keyloom-)[a-z-]+/g);
    const others = [
      'start',
      'start-cluster',
      'serve',
      'init',
      'provision',
      'asyncapi',
      'openapi',
      'help',
    ];
    expect(commands.filter((name) => !shown.includes(name))).toEqual(others);
  });

  test('has no task that the Kubernetes suite leaves out', () => {
    const suite = globSync('test/kubernetes/**/*.ts')
      .map((file) => readFileSync(file, 'utf8'))
      .join();
    const tasks = page.match(/(?<=^## ).+/gm);
    expect(
      tasks.filter((task) => !suite.includes(`('${task}'`) && !suite.includes(`("${task}"`)),
    ).toEqual([]);
  });
});
