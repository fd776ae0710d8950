import { execFileSync, spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from '@jest/globals';
import { parse } from 'yaml';
import { describeWith } from '#test/describe-with';
import { CHART, copyOfChart, helm, template, valuesFile } from '#test/helm';
import { LAST_RELEASE } from '#test/last-release';
import { newFolder } from '#test/launch';
import {
  environmentOf,
  find,
  ofKind,
  OPERATORS,
  podOf,
  render,
  SERVICES,
  validate,
} from '#test/manifests';

const publicUrl = 'https://auth.example.com';
const brokers = ['kafka.example.com:9093'];
const { version } = JSON.parse(readFileSync('package.json', 'utf8'));

const SECRETS = {
  keyloom: { DATABASE_URL: 'url', MASTER_KEY: 'master' },
  ours: { MASTER_KEY: 'our master', DATABASE_DIRECT_URL: 'direct' },
  postgres: { uri: 'pooled' },
  'kafka-user': { password: 'password' },
};

// What overlays/production says, with both of its components.
const PRODUCTION = {
  publicUrl,
  image: { repository: 'example.com/keyloom' },
  kafka: { brokers, tls: { enabled: true }, topics: { createdBy: 'strimzi' } },
  ingress: { tlsSecret: 'keyloom-tls' },
  monitoring: {
    podMonitor: { enabled: true },
    alerts: { enabled: true },
    dashboard: { enabled: true },
  },
};

const parentRefs = [{ name: 'public', namespace: 'gateways', sectionName: 'https' }];
const digest = `sha256:${'a'.repeat(64)}`;
const PLATFORM = {
  publicUrl: 'https://Auth.example.com:8443/',
  existingSecret: 'ours',
  serviceAccountName: 'auth',
  image: { repository: 'registry.example.com:5000/keyloom', digest },
  imagePullSecrets: [{ name: 'registry' }],
  database: { url: { name: 'postgres', key: 'uri' }, poolSize: 4, caSecret: 'postgres-ca' },
  kafka: {
    brokers: ['a.example.com:9093', 'b.example.com:9093'],
    topicPrefix: 'auth.',
    tls: { enabled: true, caSecret: 'kafka-ca', clientSecret: 'kafka-user' },
    sasl: {
      mechanism: 'SCRAM-SHA-512',
      username: '$$(user): "x"',
      password: { name: 'kafka-user', key: 'password' },
    },
    topics: { partitions: 12, replicas: 2 },
  },
  outboundAllow: ['10.1.0.0/16', 'fd00::/8'],
  outboundProxy: {
    url: 'http://proxy.internal:3128',
    noProxy: ['.svc', '10.0.0.0/8'],
    viaProxy: ['*'],
  },
  extraEnv: [{ name: 'FIDO_MDS_SOURCE', value: '/fido/blob.jwt' }],
  extraVolumes: [{ name: 'fido', configMap: { name: 'fido' } }],
  extraVolumeMounts: [{ name: 'fido', mountPath: '/fido' }],
  defaults: {
    nodeSelector: { pool: 'auth' },
    tolerations: [{ key: 'auth', operator: 'Exists' }],
    podLabels: { team: 'identity' },
    podAnnotations: { mesh: 'on' },
    priorityClassName: 'high',
  },
  services: {
    config: { replicas: 1, autoscaling: { enabled: false }, disruptionBudget: { enabled: false } },
    sessions: { replicas: 4, resources: { limits: { cpu: 1, memory: '1Gi' } } },
    'step-up': { autoscaling: { maxReplicas: 9 }, disruptionBudget: { maxUnavailable: '25%' } },
  },
  gateway: { replicas: 5, autoscaling: { enabled: false }, trustedProxies: ['10.9.0.0/16'] },
  migration: { podAnnotations: { mesh: 'off' } },
  ingress: { enabled: false },
  httpRoute: { enabled: true, parentRefs, extraHosts: ['login.example.org'] },
};

const commandPods = (all) =>
  ofKind(all, 'Deployment', 'Job', 'Pod')
    .map(podOf)
    .filter(({ containers }) => containers[0].args);
const settingsOf = (all, secrets = SECRETS) =>
  environmentOf(commandPods(all)[0].containers[0], all, secrets);
const withoutComments = (text) => text.replace(/^#.*\n/gm, '');

function withoutDatabaseFile({ volumes, containers: [container], ...pod }) {
  const others = (list = []) => {
    const kept = list.filter(({ name }) => !['database-urls', 'DATABASE_URL_FILE'].includes(name));
    return kept.length > 0 ? kept : undefined;
  };
  const { env, volumeMounts } = container;
  const containers = [{ ...container, env: others(env), volumeMounts: others(volumeMounts) }];
  return { ...pod, volumes: others(volumes), containers };
}

/** Each resource by kind and name, without what Helm and Kustomize each add in their own way. */
function essenceOf(all) {
  const own = /^(helm\.sh|checksum)\/|^app\.kubernetes\.io\/(instance|part-of|version|managed-by)$/;
  const plain = (text) =>
    text.replaceAll('keyloom-', '').replace(/^(gateway|dashboard)-\w{10}$/, '$1');
  // The chart spells out three defaults, and keeps a failed Job for longer.
  const ignored = ['imagePullPolicy', 'DATABASE_POOL_SIZE', 'LOG_LEVEL', 'ttlSecondsAfterFinished'];
  const simplify = (key, value) => {
    if (own.test(key) || ignored.includes(key)) return undefined;
    if (value === 'gateway' && key === 'app.kubernetes.io/component') return undefined;
    if (typeof value === 'string')
      return plain(key === 'site.conf' ? withoutComments(value) : value);
    if (key === 'ports') return value.toSorted((a, b) => a.name?.localeCompare(b.name));
    // Only a service lives long enough for Kustomize to mount its database URL.
    if (value?.restartPolicy) value = withoutDatabaseFile(value);
    if (value?.envFrom)
      return { ...value, envFrom: undefined, env: environmentOf(value, all, SECRETS) };
    if (key === 'data' && !value['nginx.conf']) return Object.values(value);
    return value;
  };
  const dropEmpty = (_key, value) =>
    value?.constructor.name === 'Object' && Object.keys(value).length === 0 ? undefined : value;
  const shared = all.filter(
    ({ kind, data, metadata }) =>
      !['Namespace', 'Pod'].includes(kind) &&
      !data?.PUBLIC_URL &&
      metadata.name !== 'keyloom-secrets',
  );
  const simple = JSON.parse(JSON.stringify(shared, simplify), dropEmpty);
  return Object.fromEntries(simple.map((each) => [`${each.kind}/${each.metadata.name}`, each]));
}

describeWith(['kubectl', 'helm', 'git'], 'the Helm chart', () => {
  let minimal, production, platform;
  beforeAll(async () => {
    minimal = await template({ publicUrl });
    production = await template(PRODUCTION);
    platform = await template(PLATFORM, { release: 'auth', namespace: 'identity' });
  });

  test('archives only when asked to, and then onto the given volume', async () => {
    expect(find(minimal, 'CronJob', 'keyloom-archive')).toBeUndefined();
    const archive = { enabled: true, existingClaim: 'history', ignoreReaders: ['relay'] };
    const all = await template({ publicUrl, archive });
    const job = find(all, 'CronJob', 'keyloom-archive');
    await validate([job]);
    expect(podOf(job.spec.jobTemplate)).toMatchObject({
      securityContext: { runAsNonRoot: true, fsGroup: 1000 },
      volumes: [
        { name: 'database-urls' },
        { name: 'archive', persistentVolumeClaim: { claimName: 'history' } },
      ],
      containers: [
        {
          args: [
            'archive',
            '--older-than',
            '90d',
            '--to',
            '/archive',
            '--fail-if-held-back',
            '--ignore-reader=relay',
          ],
          volumeMounts: [{ name: 'database-urls' }, { name: 'archive', mountPath: '/archive' }],
        },
      ],
    });
  });

  const withValues = (values, options) => template({ publicUrl, ...values }, options);

  test('passes a strict lint, which a broken template fails', async () => {
    const lint = (chart) => helm('lint', '--strict', chart, '-f', valuesFile(PRODUCTION));
    expect(await lint(CHART)).not.toMatch(/WARNING|ERROR/);
    const chart = copyOfChart();
    writeFileSync(join(chart, 'templates/NOTES.txt'), '{{ .Values.no.such }}');
    await expect(lint(chart)).rejects.toThrow(/NOTES/);
  });

  test('renders what fits the Kubernetes schemas, and no Secret', async () => {
    for (const all of [minimal, production, platform]) {
      await validate(all);
      expect(ofKind(all, 'Deployment')).toHaveLength(SERVICES.length + 1);
      expect(ofKind(all, 'Secret')).toEqual([]);
    }
  });

  test('renders what Kustomize renders', () => {
    const fromKustomize = essenceOf(render('production', OPERATORS));
    expect(Object.keys(fromKustomize).length).toBeGreaterThan(50);
    expect(essenceOf(production)).toEqual(fromKustomize);
  });

  test("is packaged whole, under Keyloom's version", async () => {
    const folder = newFolder();
    await helm('package', CHART, '--destination', folder);
    const chart = join(folder, `keyloom-${version}.tgz`);
    expect(await template(PRODUCTION, { chart })).toEqual(production);
    expect(commandPods(minimal)[0].containers[0].image).toBe(`keyloom:${version}`);
  });

  test('holds current copies of the shared files, and no link that Flux would drop', () => {
    const entries = readdirSync(CHART, { recursive: true, withFileTypes: true });
    expect(entries.filter((entry) => entry.isSymbolicLink())).toEqual([]);
    const fresh = join(newFolder(), 'files');
    execFileSync(process.execPath, ['scripts/chart-files.mjs', fresh]);
    const difference = spawnSync('diff', ['-r', fresh, join(CHART, 'files')], { encoding: 'utf8' });
    expect(difference).toMatchObject({ status: 0, stdout: '' });
  });

  test("renders with only the last release's values, as --reuse-values gives them", async () => {
    const chart = copyOfChart();
    const old = execFileSync('git', ['show', `${LAST_RELEASE}:${CHART}/values.yaml`]);
    writeFileSync(join(chart, 'values.yaml'), old);
    const all = await template(PRODUCTION, { chart });
    await validate(all);
    const namesOf = (each) => each.map(({ kind, metadata }) => `${kind}/${metadata.name}`);
    expect(namesOf(all)).toEqual(namesOf(production));
    const moved = { ...PRODUCTION, separateRoles: true };
    expect(namesOf(await template(moved, { chart }))).toEqual(namesOf(await template(moved)));
  });

  test('migrates in a hook that needs nothing else of the release, and tests with doctor', async () => {
    const [job, doctor] = [
      find(platform, 'Job', 'auth-keyloom-migrate'),
      find(platform, 'Pod', 'auth-keyloom-doctor'),
    ];
    const hookOf = (hook) => [
      hook.metadata.annotations['helm.sh/hook'],
      podOf(hook).containers[0].args,
    ];
    expect([job, doctor].map(hookOf)).toEqual([
      ['pre-install,pre-upgrade', ['migrate']],
      ['test', ['doctor']],
    ]);
    const service = podOf(find(platform, 'Deployment', 'auth-keyloom-webhooks'));
    for (const { containers, volumes, securityContext, restartPolicy } of [job, doctor].map(
      podOf,
    )) {
      expect(environmentOf(containers[0], [], SECRETS)).toEqual(settingsOf(platform));
      expect([volumes, securityContext, restartPolicy]).toEqual([
        service.volumes,
        service.securityContext,
        'Never',
      ]);
      expect(containers[0].securityContext).toEqual(service.containers[0].securityContext);
    }
    expect([job.spec.template, doctor].map(({ metadata }) => metadata.annotations.mesh)).toEqual([
      'off',
      'off',
    ]);
    expect(ofKind(await withValues({ migration: { enabled: false } }), 'Job')).toEqual([]);
  });

  test('reaches an external database and broker with existing Secrets', () => {
    const settings = settingsOf(platform);
    expect(settings).toMatchObject({
      MASTER_KEY: 'our master',
      DATABASE_URL: 'pooled',
      DATABASE_POOL_SIZE: '4',
      KAFKA_BROKERS: 'a.example.com:9093,b.example.com:9093',
      KAFKA_TOPIC_PREFIX: 'auth.',
      KAFKA_PARTITIONS: '12',
      KAFKA_REPLICATION: '2',
      KAFKA_TLS: 'on',
      KAFKA_SASL_MECHANISM: 'SCRAM-SHA-512',
      KAFKA_SASL_USERNAME: PLATFORM.kafka.sasl.username,
      KAFKA_SASL_PASSWORD: 'password',
      OUTBOUND_ALLOW: '10.1.0.0/16,fd00::/8',
      HTTPS_PROXY: 'http://proxy.internal:3128',
      HTTP_PROXY: 'http://proxy.internal:3128',
      NO_PROXY: '.svc,10.0.0.0/8',
      OUTBOUND_VIA_PROXY: '*',
    });
    const [{ volumes, containers }] = commandPods(platform);
    const sourceOf = (file) => {
      const mount = containers[0].volumeMounts.find(({ mountPath }) =>
        file.startsWith(`${mountPath}/`),
      );
      const { secret, configMap } = volumes.find(({ name }) => name === mount.name);
      return `${secret?.secretName ?? configMap.name}${file.slice(mount.mountPath.length)}`;
    };
    const files = [
      'KAFKA_TLS_CA_FILE',
      'KAFKA_TLS_CERT_FILE',
      'KAFKA_TLS_KEY_FILE',
      'FIDO_MDS_SOURCE',
    ];
    expect(
      [...files.map((name) => settings[name]), '/etc/keyloom/database-ca/ca.crt'].map(sourceOf),
    ).toEqual([
      'kafka-ca/ca.crt',
      'kafka-user/tls.crt',
      'kafka-user/tls.key',
      'fido/blob.jwt',
      'postgres-ca/ca.crt',
    ]);
    const documented = readFileSync('docs/reference/settings.md', 'utf8');
    const names = containers[0].env.map(({ name }) => name);
    expect(
      names.filter((name) => !documented.includes(`\`${name.replace(/(?<=URL)_FILE$/, '')}\``)),
    ).toEqual([]);
  });

  test('passes on a pooler in transaction mode', async () => {
    const all = await withValues({
      ...PLATFORM,
      database: { ...PLATFORM.database, poolMode: 'transaction' },
    });
    expect(settingsOf(all)).toMatchObject({
      DATABASE_POOL_MODE: 'transaction',
      DATABASE_DIRECT_URL: 'direct',
    });
  });

  test('passes on a direct URL in session mode too', async () => {
    const all = await withValues({
      database: { directUrl: { name: 'ours', key: 'DATABASE_DIRECT_URL' } },
    });
    expect(settingsOf(all).DATABASE_DIRECT_URL).toBe('direct');
  });

  test('turns the console on only when it is given an address', async () => {
    const consoleUrl = 'https://keyloom.internal.example.com';
    expect(settingsOf(platform).CONSOLE_URL).toBeUndefined();
    expect(settingsOf(await withValues({ consoleUrl })).CONSOLE_URL).toBe(consoleUrl);
  });

  test('passes on each source of an OAuth token', async () => {
    const withOauth = (oauth) =>
      withValues({ kafka: { brokers, sasl: { mechanism: 'OAUTHBEARER', oauth } } });
    const saslOf = (all) =>
      Object.fromEntries(
        Object.entries(settingsOf(all)).filter(([name]) => /SASL|OAUTH/.test(name)),
      );
    const clientSecret = { name: 'kafka-user', key: 'password' };
    const tokenUrl = 'https://idp.example.com/token';
    expect(
      saslOf(await withOauth({ tokenUrl, clientId: 'id', clientSecret, scope: 'a b' })),
    ).toEqual({
      KAFKA_SASL_MECHANISM: 'OAUTHBEARER',
      KAFKA_OAUTH_TOKEN_URL: tokenUrl,
      KAFKA_OAUTH_CLIENT_ID: 'id',
      KAFKA_OAUTH_CLIENT_SECRET: 'password',
      KAFKA_OAUTH_SCOPE: 'a b',
    });
    expect(saslOf(await withOauth({ tokenFile: '/token' })).KAFKA_OAUTH_TOKEN_FILE).toBe('/token');

    const all = await withOauth({ serviceAccountAudience: 'kafka' });
    await validate(all);
    const [{ volumes, containers }] = commandPods(all);
    const isToken = ({ name }) => name === 'kafka-token';
    const [{ serviceAccountToken }] = volumes.find(isToken).projected.sources;
    expect([serviceAccountToken.audience, saslOf(all).KAFKA_OAUTH_TOKEN_FILE]).toEqual([
      'kafka',
      `${containers[0].volumeMounts.find(isToken).mountPath}/${serviceAccountToken.path}`,
    ]);
  });

  test('sizes and places each service by its own values, over the defaults', () => {
    const sizeOf = (name) => {
      const specOf = (kind) => find(platform, kind, `auth-keyloom-${name}`)?.spec;
      const { replicas, template } = specOf('Deployment');
      const scaler = specOf('HorizontalPodAutoscaler');
      const { requests, limits } = template.spec.containers[0].resources;
      const range = scaler && `${scaler.minReplicas}-${scaler.maxReplicas}`;
      return [
        replicas,
        range,
        specOf('PodDisruptionBudget')?.maxUnavailable,
        requests.cpu,
        limits.memory,
      ];
    };
    expect(['config', 'sessions', 'step-up', 'webhooks', 'gateway'].map(sizeOf)).toEqual([
      [1, undefined, undefined, '250m', '512Mi'],
      [undefined, '4-6', 1, '250m', '1Gi'],
      [undefined, '2-9', '25%', '250m', '512Mi'],
      [undefined, '2-3', 1, '250m', '512Mi'],
      [5, undefined, 1, '100m', '512Mi'],
    ]);
    const { podLabels, podAnnotations, ...placement } = PLATFORM.defaults;
    for (const each of ofKind(platform, 'Deployment', 'Job', 'Pod')) {
      expect(podOf(each)).toMatchObject({ ...placement, imagePullSecrets: [{ name: 'registry' }] });
      expect((each.spec.template ?? each).metadata.labels).toMatchObject(podLabels);
    }
    for (const { serviceAccountName, containers } of commandPods(platform))
      expect([serviceAccountName, containers[0].image]).toEqual([
        'auth',
        `${PLATFORM.image.repository}@${digest}`,
      ]);
  });

  test("routes publicUrl's host to the public port, by Ingress or Gateway API", async () => {
    expect(ofKind(platform, 'Ingress', 'HTTPRoute').map(({ spec }) => spec)).toEqual([
      {
        parentRefs,
        hostnames: ['auth.example.com', 'login.example.org'],
        rules: [
          {
            matches: [{ path: { type: 'PathPrefix', value: '/' } }],
            backendRefs: [{ name: 'auth-keyloom-gateway', port: 8080 }],
          },
        ],
      },
    ]);
    const ingress = {
      className: 'nginx',
      tlsSecret: 'tls',
      extraHosts: ['*.example.org'],
      annotations: { a: 'b' },
    };
    const [{ metadata, spec }] = ofKind(await withValues({ ingress }), 'Ingress', 'HTTPRoute');
    const hosts = ['auth.example.com', '*.example.org'];
    expect([metadata.annotations, spec]).toMatchObject([
      { a: 'b' },
      {
        ingressClassName: 'nginx',
        tls: [{ hosts, secretName: 'tls' }],
        rules: hosts.map((host) => ({ host })),
      },
    ]);
  });

  test("replaces the gateway's pods when its files change", async () => {
    const all = await withValues({ gateway: { trustedProxies: ['10.9.0.0/16'] } });
    const believed = find(all, 'ConfigMap', 'keyloom-gateway').data['site.conf'].match(
      /set_real_ip_from.*/g,
    );
    expect(believed).toEqual(['set_real_ip_from 10.9.0.0/16;']);
    const templateOf = (each) => find(each, 'Deployment', 'keyloom-gateway').spec.template;
    expect(templateOf(all)).not.toEqual(templateOf(minimal));
    expect(templateOf(production)).toEqual(templateOf(minimal));
  });

  test('admits nobody where a list of peers is empty', async () => {
    const portsOf = async (networkPolicy) =>
      ofKind(await withValues({ ...PRODUCTION, networkPolicy }), 'NetworkPolicy')
        .flatMap(({ spec }) => spec.ingress ?? [])
        .map(({ from, ports }) => `${from.length} to ${ports[0].port}`)
        .sort();
    const inside = ['1 to 3000', '1 to 4000', '1 to 8081'];
    expect(await portsOf({ managementFrom: [], monitoringFrom: [] })).toEqual(
      [...inside, '1 to 8080'].sort(),
    );
    expect(await portsOf({ publicFrom: [], managementFrom: [], monitoringFrom: [] })).toEqual(
      inside,
    );
    expect(await portsOf({ enabled: false })).toEqual([]);
  });

  test('names its topics as Keyloom does, and keeps them after an uninstall', async () => {
    const topics = {
      createdBy: 'strimzi',
      replicas: 1,
      strimzi: { cluster: 'main', namespace: 'kafka' },
    };
    const all = await withValues({ kafka: { brokers, topicPrefix: 'auth.', topics } });
    expect(find(all, 'KafkaTopic', 'keyloom-passkey-registered')).toMatchObject({
      metadata: {
        namespace: 'kafka',
        labels: { 'strimzi.io/cluster': 'main' },
        annotations: { 'helm.sh/resource-policy': 'keep' },
      },
      spec: {
        topicName: 'auth.passkey.registered',
        replicas: 1,
        config: { 'min.insync.replicas': 1 },
      },
    });
    const external = await withValues({ kafka: { brokers, topics: { createdBy: 'external' } } });
    expect([ofKind(external, 'KafkaTopic'), settingsOf(external).KAFKA_CREATE_TOPICS]).toEqual([
      [],
      'off',
    ]);
  });

  test('shares a namespace with another release, whose name is the longest allowed', async () => {
    const release = 'a'.repeat(53);
    const other = await template(PRODUCTION, { release });
    const both = [...production, ...other];
    expect(new Set(both.map(({ kind, metadata }) => `${kind}/${metadata.name}`)).size).toBe(
      both.length,
    );
    for (const { metadata } of ofKind(other, 'Service', 'Job'))
      expect(metadata.name.length).toBeLessThanOrEqual(63);
    const selectors = ofKind(other, 'Service').map(({ spec }) => spec.selector);
    JSON.stringify(other, (key, value) => {
      if (/^(pod|label)?selector$/i.test(key) && 'matchLabels' in value)
        selectors.push(value.matchLabels);
      return value;
    });
    expect(selectors.length).toBeGreaterThan(SERVICES.length * 5);
    for (const selector of selectors) expect(selector['app.kubernetes.io/instance']).toBe(release);
  });

  test('renders the values of the guide', async () => {
    const [, values] = /```yaml\n(.*?)```/s.exec(
      readFileSync('docs/operate/deployment.md', 'utf8'),
    );
    const all = await template(parse(values));
    await validate(all);
    expect(ofKind(all, 'Deployment')).toHaveLength(SERVICES.length + 1);
  });

  describe('refuses', () => {
    const sasl = (given) => ({ kafka: { brokers, sasl: given } });
    const env = (name) => ({ extraEnv: [{ name, value: 'x' }] });
    test.each([
      [{ publicUrl: '' }, /publicUrl is required/],
      [{ publicUrl: 'auth.example.com' }, /publicUrl/],
      [{ publicUrl: 'http://auth.example.com' }, /publicUrl/],
      [{ publicUrl: 'https://example.com/auth' }, /publicUrl has a path/],
      [{ publicUrl: 'https://192.0.2.1' }, /needs a host name/],
      [{ replicaCount: 3 }, /replicaCount/],
      [{ existingSecret: '' }, /existingSecret/],
      [{ image: { repository: 'keyloom:1' } }, /repository/],
      [{ image: { tag: 1.1 } }, /tag/],
      [{ services: { stepup: {} } }, /stepup/],
      [{ services: { config: { replica: 2 } } }, /replica/],
      [{ services: { config: { replicas: 0 } } }, /replicas/],
      [{ services: { config: { replicas: 4 } } }, /config has more replicas than/],
      [{ gateway: { resources: { limits: { memory: '512m' } } } }, /memory/],
      [{ defaults: { resources: { requests: { memory: '1Gi' } } } }, /requests more memory/],
      [{ gateway: { resources: { limits: { cpu: 0.05 } } } }, /gateway requests more cpu/],
      [{ gateway: { trustedProxies: ['10.0.0.0/8; deny all'] } }, /trustedProxies/],
      [{ defaults: { podLabels: { 'app.kubernetes.io/name': 'x' } } }, /podLabels|propertyName/],
      [{ defaults: { disruptionBudget: { maxUnavailable: 0 } } }, /maxUnavailable/],
      [{ trustedProxies: [] }, /trustedProxies/],
      [{ outboundAllow: ['10.0.0.300/8'] }, /outboundAllow/],
      [{ outboundProxy: { url: 'http://me:secret@proxy.internal' } }, /outboundProxy/],
      [{ consoleUrl: 'http://10.0.0.1:8081' }, /consoleUrl/],
      [{ consoleUrl: publicUrl }, /does not serve the console/],
      [{ database: { poolMode: 'statement' } }, /poolMode/],
      [{ archive: { enabled: true } }, /existingClaim/],
      [{ archive: { olderThan: '3 months' } }, /olderThan/],
      [{ database: { poolSize: 1 } }, /poolSize/],
      [{ database: { url: 'postgres://in-clear' } }, /url/],
      [{ kafka: { brokers: 'kafka:9092' } }, /brokers/],
      [{ kafka: { brokers: ['kafka'] } }, /brokers/],
      [{ kafka: { tls: { enabled: true } } }, /kafka.brokers is required/],
      [{ kafka: { brokers, tls: { caSecret: 'ca' } } }, /need kafka.tls.enabled/],
      [sasl({ mechanism: 'PLAIN' }), /username goes together/],
      [sasl({ username: 'keyloom' }), /username goes together/],
      [sasl({ mechanism: 'OAUTHBEARER' }), /one of kafka.sasl.oauth/],
      [sasl({ oauth: { tokenFile: '/token' } }), /one of kafka.sasl.oauth/],
      [sasl({ mechanism: 'OAUTHBEARER', oauth: { tokenUrl: publicUrl } }), /clientId go together/],
      [{ httpRoute: { enabled: true, parentRefs } }, /set ingress.enabled=false/],
      [{ httpRoute: { enabled: true }, ingress: { enabled: false } }, /parentRefs/],
      [{ networkPolicy: { publicFrom: [{ namespace: 'ingress' }] } }, /publicFrom/],
      [{ monitoring: { alerts: { enabled: true } } }, /nothing scraped/],
      [env('PUBLIC_URL'), /which the chart or the image sets/],
      [env('PORT'), /which the chart or the image sets/],
      [env('MASTER_KEY'), /put it in the Secret/],
    ])('%j', async (values, cause) => {
      await expect(withValues(values)).rejects.toThrow(cause);
    });
  });
});
