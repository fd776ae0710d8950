import { randomBytes } from 'node:crypto';
import { readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { isIPv6 } from 'node:net';
import { join, resolve } from 'node:path';
import { afterAll, beforeAll } from '@jest/globals';
import { parse, stringify } from 'yaml';
import { issueCertificate, issueServerCertificate } from '#test/certificates';
import { snippetsOf } from '#test/doc-snippets';
import { ok, send } from '#test/http';
import { createDatabase, newFolder, newTopicPrefix, query } from '#test/launch';
import { eventually } from '#test/waiting';
import { openFrontDoor } from './front-door.js';
import { IMAGE, imageValue } from './images.js';
import { attempt, create, get, kubectl, run } from './shell.js';

export const cluster = JSON.parse(process.env.TEST_CLUSTER);

export const MINUTE = 60_000;

const PAGES = ['deployment', 'kubernetes'].map((name) => `docs/operate/${name}.md`);
export const SMALL = parse(readFileSync('deploy/helm/keyloom/values-small.yaml', 'utf8'));

const secret = (name, stringData, type) => ({
  apiVersion: 'v1',
  kind: 'Secret',
  metadata: { name },
  type,
  stringData,
});

/** A namespace and a database for the tests of one file, which are removed after them. */
export function useInstallation() {
  const installation = new Installation();
  beforeAll(() => installation.prepare());
  afterAll(() => installation.remove());
  return installation;
}

/** One Keyloom, operated by the commands of the manual from a folder of its own. */
class Installation {
  namespace = `keyloom-test-${randomBytes(3).toString('hex')}`;
  host = `auth.${this.namespace}.example.com`;
  managementHost = `manage.${this.namespace}.example.com`;
  consoleHost = `console.${this.namespace}.example.com`;
  folder = newFolder();
  topics = { KAFKA_BROKERS: cluster.kafka.brokers, KAFKA_TOPIC_PREFIX: newTopicPrefix() };
  doors = [];

  async prepare() {
    this.use('deploy');
    this.ownerUrl = await createDatabase();
    this.role = new URL(this.ownerUrl).pathname.slice(1);
    await query(
      this.ownerUrl,
      `CREATE ROLE ${this.role} LOGIN CREATEROLE; ALTER DATABASE ${this.role} OWNER TO ${this.role}`,
    );
    this.databaseUrl = await this.changeDatabasePassword();
    this.ca = await issueCertificate('CN=Ingress CA');
  }

  /** Returns the new URL, as pods use it. */
  async changeDatabasePassword() {
    const password = randomBytes(16).toString('hex');
    await query(this.ownerUrl, `ALTER ROLE ${this.role} PASSWORD '${password}'`);
    return `postgres://${this.role}:${password}@${cluster.postgres.forPods}/${this.role}`;
  }

  /** Chooses the `deploy` folder that the manual's commands find. */
  use(deployFolder) {
    rmSync(join(this.folder, 'deploy'), { force: true });
    symlinkSync(resolve(deployFolder), join(this.folder, 'deploy'));
  }

  write(name, content) {
    writeFileSync(
      join(this.folder, name),
      typeof content === 'string' ? content : stringify(content),
    );
  }

  /** Writes values.yaml: the small cluster's values, this installation's, and `changes` in place of either. */
  setValues(changes = {}) {
    const controller = [
      {
        namespaceSelector: {
          matchLabels: { 'kubernetes.io/metadata.name': cluster.ingressNamespace },
        },
      },
    ];
    this.values = {
      ...SMALL,
      publicUrl: `https://${this.host}`,
      image: imageValue(IMAGE),
      kafka: {
        brokers: [cluster.kafka.forPods],
        topicPrefix: this.topics.KAFKA_TOPIC_PREFIX,
        topics: { partitions: 2 },
        tls: { enabled: true, caSecret: 'kafka-ca' },
        sasl: { mechanism: 'SCRAM-SHA-512', username: 'keyloom' },
      },
      outboundAllow: [`${cluster.hostAddress}/${isIPv6(cluster.hostAddress) ? 128 : 32}`],
      ingress: { className: cluster.ingressClass, tlsSecret: 'keyloom-tls' },
      networkPolicy: { publicFrom: controller, managementFrom: controller },
      ...changes,
    };
    this.write('values.yaml', this.values);
  }

  /** A code block under a heading of the manual, with only the namespace changed. */
  script(heading, index = 0) {
    const block = PAGES.flatMap((page) => snippetsOf(page, heading))[index];
    if (!block) throw new Error(`The manual has no block ${index} under "${heading}".`);
    return block.replace(/(?<=-n |create namespace )keyloom\b/g, this.namespace);
  }

  /** The arguments for `run` or `attempt` that run a script in this installation's folder. */
  shell(script, env) {
    return [
      'bash',
      ['--norc', '-euo', 'pipefail', '-c', script],
      { cwd: this.folder, env: { ...process.env, ...env } },
    ];
  }

  follow(heading, index, env) {
    return run(...this.shell(this.script(heading, index), env));
  }

  /** For a step that is expected to fail. */
  tryToFollow(heading, index, env) {
    return attempt(...this.shell(this.script(heading, index), env));
  }

  kubectl(...args) {
    return kubectl('-n', this.namespace, ...args);
  }

  get(...args) {
    return get('-n', this.namespace, ...args);
  }

  create(...resources) {
    return create(this.namespace, ...resources);
  }

  async secretValue(key, name = 'keyloom') {
    const value = (await this.get('secret', name)).data[key];
    return value && Buffer.from(value, 'base64').toString();
  }

  changeSecret(stringData) {
    return this.kubectl('patch', 'secret', 'keyloom', '-p', JSON.stringify({ stringData }));
  }

  /** The name and restart count of each serving pod, which change if one is replaced. */
  async pods(component = 'service') {
    const { items } = await this.get('pods', '-l', `app.kubernetes.io/component=${component}`);
    return items
      .filter(({ metadata }) => !metadata.deletionTimestamp)
      .map(
        ({ metadata, status }) => `${metadata.name} ${status.containerStatuses?.[0].restartCount}`,
      );
  }

  /** Old pods serve for a few seconds after a rollout is reported as done. */
  async oldPodsGone() {
    const { items } = await this.get('pods');
    const leaving = items
      .filter(({ metadata }) => metadata.deletionTimestamp)
      .map(({ metadata }) => `pod/${metadata.name}`);
    if (leaving.length > 0) await this.kubectl('wait', '--for=delete', '--timeout=2m', ...leaving);
  }

  /** The manual's first step, under the strictest Pod Security profile. */
  async createNamespace() {
    const env = { DATABASE_URL: this.databaseUrl, KAFKA_PASSWORD: cluster.kafka.password };
    await this.follow('Helm', 0, env);
    await kubectl(
      'label',
      'namespace',
      this.namespace,
      'pod-security.kubernetes.io/enforce=restricted',
    );
    const { key, cert } = await issueServerCertificate(
      this.ca,
      this.host,
      this.managementHost,
      this.consoleHost,
    );
    await this.create(
      secret('kafka-ca', { 'ca.crt': cluster.kafka.ca }),
      secret('keyloom-tls', { 'tls.crt': cert, 'tls.key': key }, 'kubernetes.io/tls'),
    );
  }

  async install(values) {
    this.setValues(values);
    await this.createNamespace();
    // Helm prints the log of a hook to standard error.
    const output = await run(...this.shell(`exec 2>&1\n${this.script('Helm', 1)}`));
    await this.connect();
    return output;
  }

  upgrade(changes) {
    this.setValues({ ...this.values, ...changes });
    return this.follow('Upgrade, or change a value');
  }

  async frontDoor(host) {
    const door = await openFrontDoor(cluster.ingress, host, this.ca.cert);
    this.doors.push(door);
    await eventually(() => ok(send('GET', `${door.url}/readyz`)), 2 * MINUTE);
    return door.url;
  }

  /** The suite plays the team's backend through an Ingress of its own, which outlives each revision. */
  async connect(key) {
    const backend = { service: { name: 'keyloom-gateway', port: { name: 'management' } } };
    await this.create({
      apiVersion: 'networking.k8s.io/v1',
      kind: 'Ingress',
      metadata: { name: 'backend' },
      spec: {
        ingressClassName: cluster.ingressClass,
        tls: [{ hosts: [this.managementHost], secretName: 'keyloom-tls' }],
        rules: [
          {
            host: this.managementHost,
            http: { paths: [{ path: '/', pathType: 'Prefix', backend }] },
          },
        ],
      },
    });
    this.target = {
      url: await this.frontDoor(this.managementHost),
      frontUrl: await this.frontDoor(this.host),
      key: key ?? (await this.secretValue('MANAGEMENT_API_KEY')),
    };
  }

  async remove() {
    for (const door of this.doors) door.close();
    if (process.env.KEEP_NAMESPACES) return;
    await kubectl('delete', 'namespace', this.namespace, '--ignore-not-found', '--timeout=5m');
  }
}
